import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createInterface, type Interface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { compiledPath } from '../../base/package.ts';
import { counted, formatSize } from '../../base/units.ts';
import { Client } from '../../client/client.ts';
import type { LocalCluster } from '../../cluster/local/local-cluster.ts';
import { Application } from '../../mapreduce/driver/application.ts';
import { jobError } from '../../mapreduce/driver/failure.ts';
import { compileJob } from '../../mapreduce/jobs/job-file.ts';
import { submitJob } from '../../mapreduce/jobs/submit.ts';
import type { DashboardCalls } from '../../protocol/dashboard-calls.ts';
import type { ClusterEvent } from '../../protocol/events.ts';
import type { JobId, JobStatus } from '../../protocol/jobs.ts';
import { KiB } from '../../protocol/limits.ts';
import type { Rpc } from '../../protocol/rpc.ts';
import type { NodeId } from '../../protocol/storage.ts';
import type { ChunkView, FileView } from '../../protocol/views.ts';
import { LINK_TERMS, signInLink } from '../clusters/ui.ts';
import { note, print } from '../output.ts';
import { countPlainly } from '../tour/plain-count.ts';
import { busyNode, checkCounts, isWhole, readCounts, storeFile } from '../tour/steps.ts';
import { zipfText } from '../tour/zipf-text.ts';
import { checkBytes, checkDisks, failedCheck } from './checks.ts';
import { dashboardOf, Narrator } from './narrator.ts';
import { drawPlacement } from './placement.ts';

export const BOOK = '/book.txt';
const CHUNKS = 12;
const TEXT = { bytes: CHUNKS * 128 * KiB, vocabulary: 5000, seed: 1 };
/** A little over a twelfth, since the text ends at the end of a line. */
export const CHUNK_BYTES = TEXT.bytes / CHUNKS + KiB;
/** These make a map task last most of a second, or for a class, long enough to be watched. */
const NAP_MS = { plain: 8, stepped: 24 };
const POLL_MS = 100;
/** Only a guard against waiting for ever. */
const TIMEOUT_MS = 120_000;

export interface Scenario {
  summary: string;
  nodes: number;
  masters?: number;
  deadAfterMs?: number;
  play(demo: Demo): Promise<void>;
}

interface Counting {
  application: Application;
  id: JobId;
}

/** What a scenario is written with: a cluster, a text to keep on it, and a way to tell the story. */
export class Demo {
  readonly cluster: LocalCluster;
  readonly client: Client;
  /** The local file that every stored text is a copy of. */
  readonly original: string;
  readonly #dashboard: Rpc<DashboardCalls>;
  readonly #narrator: Narrator;
  readonly #keyboard: Interface | undefined;
  readonly #presses: AsyncIterator<string> | undefined;
  readonly #drawn = new Map<string, ChunkView[]>();
  #steps = 0;
  #jobs = 0;

  constructor(cluster: LocalCluster, isStepped: boolean) {
    this.cluster = cluster;
    this.client = new Client(cluster.endpoint);
    this.original = join(cluster.home.dir, 'book.txt');
    this.#dashboard = dashboardOf(cluster.endpoint);
    this.#narrator = new Narrator(this.#dashboard);
    this.#keyboard = isStepped ? createInterface({ input: process.stdin }) : undefined;
    this.#presses = this.#keyboard?.[Symbol.asyncIterator]();
  }

  async play(scenario: Scenario): Promise<void> {
    await writeFile(this.original, zipfText(TEXT));
    const masters = scenario.masters ? counted(scenario.masters, 'master') : 'a master';
    print(`Started a temporary cluster: ${masters} and ${counted(scenario.nodes, 'node')}.`);
    if (this.#keyboard) {
      print(`Its dashboard: ${await signInLink(this.client)}`);
      print(`${LINK_TERMS} For another: DFS_HOME=${this.cluster.home.dir} dfs ui`);
    }
    this.#narrator.start();
    await scenario.play(this);
    await this.#pause('stop the cluster');
  }

  async stop(): Promise<void> {
    this.#narrator.stop();
    this.#keyboard?.close();
    await this.cluster.stop();
  }

  async step(title: string): Promise<void> {
    await this.#pause(title[0].toLowerCase() + title.slice(1));
    await this.#narrator.catchUp();
    print(`\n${++this.#steps}. ${title}`);
  }

  /** Prints a line, after the events that came before it. */
  async say(text: string): Promise<void> {
    await this.#narrator.catchUp();
    print(`   ${text}`);
  }

  async store(path = BOOK, settings: { replication?: number; near?: NodeId } = {}): Promise<void> {
    const { chunks, replication } = await storeFile(this.client, this.original, path, {
      chunkSize: CHUNK_BYTES,
      ...settings,
    });
    await this.until('the master knows of every replica', () => isWhole(this.client));
    await this.say(
      `${path} is ${counted(chunks.length, 'chunk')} of ${formatSize(CHUNK_BYTES)}, each on ${counted(replication, 'node')}.`,
    );
  }

  /** `damage` is shown although the cluster may not know of it yet. */
  async draw(path = BOOK, damage?: { chunk: string; node: NodeId }): Promise<void> {
    const { nodes } = await this.client.namenode('cluster', {});
    const { chunks } = (await this.#dashboard('browse', { path })) as FileView;
    const damaged = chunks.find(({ id }) => id === damage?.chunk)?.replicas;
    for (const replica of damaged ?? [])
      if (replica.node === damage?.node) replica.state = 'corrupt';
    await this.#narrator.catchUp();
    print(`\n${drawPlacement(nodes, chunks, this.#drawn.get(path))}`);
    this.#drawn.set(path, chunks);
  }

  async startCount(input = BOOK): Promise<Counting> {
    const napMs = String(this.#keyboard ? NAP_MS.stepped : NAP_MS.plain);
    const file = compiledPath('cli/demo/paced-count.js');
    const job = { ...(await compileJob(file, new Map([['napMs', napMs]]))), name: 'word count' };
    const target = { on: 'cluster', path: `/counts-${++this.#jobs}`, overwrite: false } as const;
    const application = await Application.open(this.client);
    return { application, id: await submitJob(application, job, { inputs: [input], target }) };
  }

  /** Waits until that node runs a map. With none named, for one that has map output to lose too. */
  async busyNode(
    { application, id }: Counting,
    node?: NodeId,
  ): Promise<{ node: NodeId; progress: string }> {
    const busy = await busyNode(application, id, { hasFinishedOne: !node, node });
    if (!busy) throw failedCheck(`job ${id} ended before the fault could strike`);
    return busy;
  }

  status({ application, id }: Counting): Promise<JobStatus> {
    return application.scheduler('jobStatus', { id });
  }

  /** Waits for a job to succeed, and returns its status with every attempt. */
  async finish(job: Counting): Promise<JobStatus> {
    const { status } = await job.application.watch(job.id, {});
    if (status.state !== 'succeeded') throw jobError(status);
    return this.status(job);
  }

  hasHeard(test: (event: ClusterEvent) => boolean): boolean {
    return this.#narrator.heard.some(test);
  }

  hear(what: string, test: (event: ClusterEvent) => boolean): Promise<void> {
    return this.until(what, () => this.hasHeard(test));
  }

  async until(what: string, test: () => boolean | Promise<boolean>): Promise<void> {
    for (const endMs = performance.now() + TIMEOUT_MS; !(await test()); await sleep(POLL_MS)) {
      if (performance.now() > endMs) throw failedCheck(`it never came about that ${what}`);
    }
  }

  async healed(): Promise<void> {
    await this.hear('the lost replicas are made again', ({ kind }) => kind === 'healed');
    await this.until('every chunk has just its replicas', () => isWhole(this.client));
  }

  async checkFile(path = BOOK): Promise<void> {
    await this.passed(await checkDisks(this.cluster, this.client, path));
    await this.passed(await checkBytes(this.client, path, this.original));
  }

  async checkCounts({ output = '' }: JobStatus): Promise<void> {
    const counts = await readCounts(this.client, output);
    await this.passed(checkCounts(counts, await countPlainly(this.original)));
  }

  passed(finding: string): Promise<void> {
    return this.say(`✓ ${finding}`);
  }

  /** Once the input has ended, nothing waits. */
  async #pause(next: string): Promise<void> {
    if (!this.#presses) return;
    await this.#narrator.catchUp();
    note(`\nPress Enter to ${next}.`);
    await this.#presses.next();
  }
}
