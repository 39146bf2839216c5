// Real clusters for tests: real processes, on loopback, in a temporary folder.
import { spawn } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, sep } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { replicaPath } from '../../base/disk/chunk-file.ts';
import { compiledPath } from '../../base/package.ts';
import { Client } from '../../client/client.ts';
import { fsck } from '../../client/operations/fsck.ts';
import { type ClusterOptions, LocalCluster } from '../../cluster/local/local-cluster.ts';
import { hashOfToken, newToken } from '../../protocol/tokens.ts';

export const DFS = compiledPath('cli/main.js');

export interface RunOptions {
  input?: string | Buffer;
  env?: Record<string, string | undefined>;
  cwd?: string;
}

/** Starts Node with a clean slate: nothing of the developer's own cluster is in its environment. */
export function startNode(args: string[], { input, env, cwd }: RunOptions = {}) {
  const clean = {
    DFS_URL: undefined,
    DFS_TOKEN: undefined,
    DFS_HOME: join(tmpdir(), 'hyrax-none'),
  };
  const child = spawn(process.execPath, args, { cwd, env: { ...process.env, ...clean, ...env } });
  const [out, err]: Buffer[][] = [[], []];
  child.stdout.on('data', (piece) => out.push(piece));
  child.stderr.on('data', (piece) => err.push(piece));
  child.stdin.on('error', () => {});
  if (input !== undefined) child.stdin.end(input);
  const output = () => {
    const bytes = Buffer.concat(out);
    return { bytes, stdout: bytes.toString(), stderr: Buffer.concat(err).toString() };
  };
  const ended = new Promise<ReturnType<typeof output> & { code: number | null }>((resolve) => {
    child.on('close', (code) => resolve({ code, ...output() }));
  });
  return { child, output, ended };
}

/** Runs `dfs` to its end. */
export function dfs(args: string[], options: RunOptions = {}) {
  return startNode([DFS, ...args], { input: '', ...options }).ended;
}

/** Polls until the test gives something truthy, and returns that. The limit only guards against hangs. */
export async function until<Value>(
  what: string,
  test: () => Value | Promise<Value>,
  limitMs = 90_000,
) {
  for (const endMs = Date.now() + limitMs; Date.now() < endMs; await sleep(25)) {
    const value = await test();
    if (value) return value as NonNullable<Value>;
  }
  throw new Error(`gave up waiting until ${what}`);
}

export function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

export class TestCluster {
  readonly local: LocalCluster;
  readonly client: Client;
  /** A folder for the test's own files, and the working folder of its commands. */
  readonly dir = mkdtempSync(join(tmpdir(), 'hyrax-test-'));

  private constructor(local: LocalCluster) {
    this.local = local;
    this.client = new Client(local.endpoint);
  }

  static async start(options: ClusterOptions = {}) {
    return new TestCluster(await LocalCluster.temporary({ slots: 1, ...options }));
  }

  get env() {
    return { DFS_HOME: this.local.home.dir };
  }

  dfs(args: string[], options: RunOptions = {}) {
    return dfs(args, { cwd: this.dir, ...options, env: { ...this.env, ...options.env } });
  }

  /** Starts `dfs` without waiting for it. */
  spawn(args: string[], options: RunOptions = {}) {
    return startNode([DFS, ...args], {
      cwd: this.dir,
      ...options,
      env: { ...this.env, ...options.env },
    });
  }

  /** Runs a command that must succeed, and returns what it printed. */
  async ok(...args: string[]) {
    const { code, stdout, stderr } = await this.dfs(args);
    if (code !== 0) throw new Error(`dfs ${args.join(' ')} exited with ${code}: ${stderr}`);
    return stdout;
  }

  async json(...args: string[]) {
    return JSON.parse(await this.ok(...args, '--json'));
  }

  localFile(name: string, content: string | Uint8Array) {
    writeFileSync(join(this.dir, name), content);
    return join(this.dir, name);
  }

  async write(
    path: string,
    content: string | Uint8Array,
    wish: { chunkSize?: number; replication?: number } = {},
  ) {
    const upload = this.client.upload();
    const written = await upload.write([Buffer.from(content)], await this.client.layout(wish));
    await upload.commit([{ path, ...written }], {
      mode: 'overwrite',
      parents: true,
      release: true,
    });
  }

  async read(path: string) {
    const pieces: Buffer[] = [];
    for await (const piece of this.client.read(await this.client.open(path))) pieces.push(piece);
    return Buffer.concat(pieces);
  }

  /** The lines of all the parts in an output folder, in order. */
  async lines(folder: string) {
    let text = '';
    for await (const { path } of this.client.list(folder)) text += await this.read(path);
    return text.split('\n').slice(0, -1);
  }

  fsck(path = '/') {
    return fsck(this.client, path, true);
  }

  async nodes() {
    return (await this.client.namenode('cluster', {})).nodes;
  }

  /** The paths of all the replicas on a node's disk, the corrupt ones too. */
  replicaFiles(node: string) {
    const chunks = join(this.local.dirOf(node), 'chunks');
    const names = readdirSync(chunks, { recursive: true }) as string[];
    return names.filter((name) => name.includes(sep)).map((name) => join(chunks, name));
  }

  /** Each chunk of a file, with the nodes that hold a good replica. */
  async chunksOf(path: string) {
    return (await this.fsck(path)).checked[0].chunks;
  }

  replicaPath(node: string, chunk: string) {
    return replicaPath(join(this.local.dirOf(node), 'chunks'), chunk);
  }

  /** Waits until every chunk under a path has just its wanted replicas, all good. */
  settled(path = '/') {
    return until(`${path} is fully replicated`, async () => {
      const { missingReplicas, corruptReplicas, overReplicated } = await this.fsck(path);
      return missingReplicas + corruptReplicas + overReplicated === 0;
    });
  }

  /** As a crash of the whole cluster. The master comes back on its port, for the clients' sake. */
  async killAllAndStart() {
    const port = this.local.home.lastPorts()[0];
    const names = [...this.local.masterNames, ...(await this.nodes()).map(({ id }) => id)];
    await Promise.all(names.map((name) => this.local.kill(name)));
    await this.local.start({ port });
  }

  /** A client with a new user's token. */
  async user(user: string, rights: { jobs?: boolean; groups?: string[] } = {}) {
    const token = newToken();
    await this.client.admin('createToken', { hash: hashOfToken(token), user, ...rights });
    return new Client({ url: this.client.master.endpoint.url, token });
  }

  async stop() {
    // `dfs chaos restart` starts processes that are not this one's children.
    await new LocalCluster(this.local.home).stop();
    await this.local.stop();
    rmSync(this.dir, { recursive: true, force: true });
  }
}
