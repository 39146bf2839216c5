// A real node whose disk and clock can be put at fault while it runs.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DFS, startNode, type TestCluster, until } from './cluster.ts';

export interface Fault {
  /** The disk refuses changes. */
  readOnly?: boolean;
  /** The disk is this small, and holds nothing but the node's replicas. */
  diskBytes?: number;
  /** The clock is this far ahead. */
  minutes?: number;
}

/** Loaded before the node. It reads the `Fault` from a file beside it, at each use. */
const PRELOAD = `
  const fs = require('node:fs');
  const fault = () => JSON.parse(fs.readFileSync(__filename + '.json', 'utf8') || '{}');
  const { now } = Date;
  Date.now = () => now() + 60_000 * (fault().minutes ?? 0);
  for (const name of ['open', 'unlink', 'rename', 'mkdir']) {
    const real = fs.promises[name];
    fs.promises[name] = async (path, ...rest) => {
      const isRead = name === 'open' && (rest[0] ?? 'r') === 'r';
      if (isRead || !fault().readOnly) return real(path, ...rest);
      throw Object.assign(new Error('EROFS: read-only file system'), { code: 'EROFS' });
    };
  }
  const bytesUnder = (folder) => fs.readdirSync(folder, { recursive: true })
    .map((name) => fs.statSync(folder + '/' + name, { throwIfNoEntry: false }))
    .reduce((sum, stats) => sum + (stats?.isFile() ? stats.size : 0), 0);
  const { statfs } = fs.promises;
  fs.promises.statfs = async (path) => {
    const { diskBytes } = fault();
    if (!diskBytes) return statfs(path);
    const used = bytesUnder(path + '/../incoming') + bytesUnder(path);
    return { bsize: 1, blocks: diskBytes, bavail: diskBytes - used };
  };
  require('node:module').syncBuiltinESMExports();`;

export class FaultyNode {
  readonly dir: string;
  readonly #cluster: TestCluster;
  readonly #id: string;
  readonly #started: ReturnType<typeof startNode>[] = [];

  constructor(cluster: TestCluster, id: string) {
    this.#cluster = cluster;
    this.#id = id;
    this.dir = join(cluster.dir, id);
    mkdirSync(this.dir);
    writeFileSync(join(this.dir, 'node.json'), JSON.stringify({ version: 1, id }));
  }

  inflict(fault: Fault) {
    this.#cluster.localFile(`${this.#id}.cjs.json`, JSON.stringify(fault));
  }

  start(fault: Fault, ...flags: string[]) {
    this.inflict(fault);
    const { url, token } = this.#cluster.local.endpoint;
    const args = [DFS, 'datanode', '--dir', this.dir, '--namenode', url, '--slots', '1', ...flags];
    const preload = this.#cluster.localFile(`${this.#id}.cjs`, PRELOAD);
    const process = startNode(['-r', preload, ...args], { env: { DFS_TOKEN: token } });
    this.#started.push(process);
    return process;
  }

  becomes(wanted: string) {
    return until(`${this.#id} is ${wanted}`, async () =>
      (await this.#cluster.nodes()).find(({ id, state }) => id === this.#id && state === wanted),
    );
  }

  async stop() {
    for (const { child } of this.#started) child.kill('SIGKILL');
    await Promise.all(this.#started.map(({ ended }) => ended));
  }
}
