// Three masters and two nodes, with TLS, each on a host of its own. Beside each master is a host for
// clients, which stays with it when the network is split.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { type Host, Network } from '../deploy/hosts.ts';
import { certificateFor } from '../support/certificate.ts';
import { DFS, until } from '../support/cluster.ts';
import type { Order, Reply } from './fixtures/agent.ts';

const AGENT = fileURLToPath(new URL('fixtures/agent.ts', import.meta.url));
export const SIDES = [0, 1, 2];

type Process = ReturnType<Host['start']>;

export class Cluster {
  readonly #network = new Network();
  readonly masters = SIDES.map((side) => this.#network.add(`master-${side + 1}`));
  readonly clients = SIDES.map((side) => this.#network.add(`clients-${side + 1}`));
  readonly nodes = ['a', 'b'].map((name) => this.#network.add(name));
  readonly urls = this.masters.map(({ address }) => `https://${address}:9870`);
  readonly #dfs: string;
  readonly #secret = randomBytes(16).toString('hex');
  readonly #env: Record<string, string>;
  /** For each master, every process that it has had, the latest first. */
  readonly #lives: Process[][] = SIDES.map(() => []);
  readonly #cut = new Set<Host>();

  /** `dfs` is the program that the servers run. */
  constructor(dfs = DFS) {
    this.#dfs = dfs;
    const { cert, key } = certificateFor(
      ...[...this.masters, ...this.nodes].map((host) => host.address),
    );
    this.#env = {
      NODE_EXTRA_CA_CERTS: this.file('cert.pem', cert),
      DFS_TLS_CERT: this.file('cert.pem', cert),
      DFS_TLS_KEY: this.file('key.pem', key),
      DFS_TOKEN_FILE: this.file('secret', this.#secret),
    };
  }

  /** Starts everything, and makes so many folders. */
  async start(folders: number): Promise<void> {
    for (const side of SIDES) this.startMaster(side);
    const agents = this.clients.map((host, side) => {
      const urls = [...this.urls.slice(side), ...this.urls.slice(0, side)].join();
      const argv = [
        process.execPath,
        '--import',
        'tsx',
        AGENT,
        this.#socket(side),
        urls,
        this.#secret,
      ];
      return host.start(argv, { env: this.#env });
    });
    await this.leader();
    for (const host of this.nodes)
      this.#serve(host, ['datanode', '--namenode', this.urls.join(), '--slots', '1']);
    await until('the agents listen', () => agents.every(({ output }) => output.stdout !== ''));
    for (const side of SIDES) await this.caughtUp(side);
    await until('the leader is ready', async () => {
      const health = await this.get(`${this.urls[await this.leader()]}/health/ready`);
      return health.includes('"ok":true');
    });
    for (let folder = 0; folder < folders; folder++) {
      const reply = await this.ask(0, { kind: 'mkdir', path: `/${folder}` });
      if ('error' in reply) throw new Error(reply.error);
    }
  }

  /** Writes a file that lasts as long as the cluster, and returns its path. */
  file(name: string, text: string): string {
    const path = join(this.#network.dir, name);
    writeFileSync(path, text);
    return path;
  }

  async ask(side: number, order: Order): Promise<Reply> {
    const outgoing = request({ socketPath: this.#socket(side), method: 'POST' });
    const [response] = await once(outgoing.end(JSON.stringify(order)), 'response');
    return (await json(response)) as Reply;
  }

  /** The body of the reply, or why there is none. */
  async get(url: string, token?: string): Promise<string> {
    const reply = await this.ask(0, { kind: 'get', url, token });
    return 'text' in reply ? reply.text : reply.error;
  }

  startMaster(side: number, env: Record<string, string> = {}): void {
    this.#lives[side].unshift(
      this.#serve(this.masters[side], ['namenode', '--peers', this.urls.join()], env),
    );
  }

  signal(side: number, signal: 'SIGSTOP' | 'SIGCONT'): void {
    this.#lives[side][0].child.kill(signal);
  }

  async kill(side: number): Promise<void> {
    const [{ child, ended, output }] = this.#lives[side];
    if (!child.kill('SIGKILL')) throw new Error(`a master ended by itself: ${output.stderr}`);
    await ended;
  }

  async wipe(side: number): Promise<void> {
    await this.kill(side);
    rmSync(this.#dirOf(this.masters[side]), { recursive: true });
  }

  /** No packet of the senders reaches the receivers. */
  async cut(senders: Host[], receivers: Host[]): Promise<void> {
    for (const host of receivers) this.#cut.add(host);
    await Promise.all(receivers.map((host) => host.dropFrom(senders)));
  }

  /** Parts a master and the clients beside it from all the rest. */
  async isolate(side: number): Promise<void> {
    const few = [this.masters[side], this.clients[side]];
    const rest = [...this.masters, ...this.clients, ...this.nodes].filter(
      (host) => !few.includes(host),
    );
    await this.cut(rest, few);
    await this.cut(few, rest);
  }

  async heal(): Promise<void> {
    await Promise.all([...this.#cut].map((host) => host.heal()));
    this.#cut.clear();
  }

  /** What a master has logged since it last started. */
  log(side: number): string {
    return this.#lives[side][0].output.stderr;
  }

  /** Each time that a master began to lead, by their logs, in order of term. */
  elections(): { side: number; term: number }[] {
    const lines = (side: number) =>
      this.#lives[side].flatMap(({ output }) => output.stderr.split('\n').slice(0, -1));
    return SIDES.flatMap((side) =>
      lines(side)
        .filter((line) => line.includes('this master leads'))
        .map((line) => ({ side, term: (JSON.parse(line) as { term: number }).term })),
    ).sort((a, b) => a.term - b.term);
  }

  /** The last to be elected. With `other`, it waits until that is another master. */
  async leader(other?: number): Promise<number> {
    const { side } = await until('a master is elected', () => {
      const last = this.elections().at(-1);
      return last?.side === other ? undefined : last;
    });
    return side;
  }

  /** Waits until it leads, or follows with all that it may have promised before a wipe. */
  async caughtUp(side: number): Promise<void> {
    await until(`master-${side + 1} has caught up`, async () =>
      /"ok":true|is a follower/.test(await this.get(`${this.urls[side]}/health/ready`)),
    );
  }

  close(): Promise<void> {
    return this.#network.close();
  }

  #serve(host: Host, args: string[], env: Record<string, string> = {}): Process {
    const place = ['--dir', this.#dirOf(host), '--host', host.address];
    return host.start([process.execPath, this.#dfs, ...args, ...place], {
      env: { ...this.#env, ...env },
    });
  }

  #dirOf(host: Host): string {
    return join(this.#network.dir, host.namespace);
  }

  #socket(side: number): string {
    return join(this.#network.dir, `agent-${side}.sock`);
  }
}
