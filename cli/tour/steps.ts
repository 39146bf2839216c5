// What `npm start` and the demos both do.
import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { counted } from '../../base/units.ts';
import type { Client } from '../../client/client.ts';
import { type Content, type Layout, Upload } from '../../client/upload.ts';
import type { Application } from '../../mapreduce/driver/application.ts';
import { HyraxError } from '../../protocol/errors.ts';
import type { JobId } from '../../protocol/jobs.ts';
import type { NodeId } from '../../protocol/storage.ts';

/** In a smaller stage, no node may ever get a second task. */
const ENOUGH_TASKS = 8;

export async function storeFile(
  client: Client,
  file: string,
  path: string,
  { near, ...options }: Partial<Layout> & { near?: NodeId },
): Promise<Content> {
  const upload = new Upload(client.namenode, { near });
  const content = await upload.write(createReadStream(file), await client.layout(options));
  await upload.commit([{ path, ...content }], { mode: 'create', parents: true, release: true });
  return content;
}

/** Waits for a node that is running a map task. There is none if the job ends first. */
export async function busyNode(
  application: Application,
  id: JobId,
  options: { hasFinishedOne: boolean; node?: NodeId },
): Promise<{ node: NodeId; progress: string } | undefined> {
  for (; ; await sleep(10)) {
    const { state, stages } = await application.scheduler('jobStatus', { id });
    if (state !== 'running') return undefined;
    const { attempts: all = [], tasks, done } = stages[0] ?? {};
    const attempts = all.flat().filter(({ node }) => node === (options.node ?? node));
    const hasOutput = (node: NodeId): boolean =>
      !options.hasFinishedOne ||
      tasks < ENOUGH_TASKS ||
      attempts.some((other) => other.node === node && other.outcome === 'succeeded');
    const busy = attempts.find(({ node, outcome }) => outcome === 'running' && hasOutput(node));
    if (busy) return { node: busy.node, progress: `${done} of ${counted(tasks, 'map task')} done` };
  }
}

export async function readCounts(client: Client, folder: string): Promise<Map<string, number>> {
  const counts = new Map<string, number>();
  for await (const { path } of client.list(folder)) {
    for await (const line of createInterface({
      input: Readable.from(client.read(await client.open(path))),
    })) {
      const [word, count] = line.split('\t');
      counts.set(word, (counts.get(word) ?? 0) + Number(count));
    }
  }
  return counts;
}

/** Throws at the first difference. Otherwise returns the sentence that says there is none. */
export function checkCounts(counts: Map<string, number>, expected: Map<string, number>): string {
  for (const word of new Set([...counts.keys(), ...expected.keys()])) {
    const [got, wanted] = [counts.get(word) ?? 0, expected.get(word) ?? 0];
    if (got !== wanted)
      throw new HyraxError(
        'EJOB',
        `the job counted "${word}" ${got} times, and a plain count ${wanted} times`,
      );
  }
  const total = [...counts.values()].reduce((sum, count) => sum + count, 0);
  return `All counts match an independent count: ${counted(counts.size, 'different word')}, ${total.toLocaleString('en-US')} in all.`;
}

/** Whether, as far as the master knows, each chunk has exactly its wanted replicas, all good. */
export async function isWhole(client: Client): Promise<boolean> {
  const report = await client.namenode('fsck', { path: '/' });
  return report.missingReplicas + report.corruptReplicas + report.overReplicated === 0;
}
