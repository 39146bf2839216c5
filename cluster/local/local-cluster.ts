import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { eventually } from '../../base/concurrency.ts';
import { Client } from '../../client/client.ts';
import type { Endpoint } from '../../client/master.ts';
import { HyraxError } from '../../protocol/errors.ts';
import {
  DEFAULT_BACKUP_EVERY_MS,
  DEFAULT_CHUNK_BYTES,
  DEFAULT_DEAD_AFTER_MS,
  DEFAULT_EXECUTOR_BYTES,
  DEFAULT_PORT,
  DEFAULT_REPLICATION,
} from '../../protocol/limits.ts';
import type { NodeId } from '../../protocol/storage.ts';
import { lastOccupant, occupantOf } from '../folder-lock.ts';
import type { NodeOptions } from '../node/node.ts';
import { applyBrake, releaseBrake } from './faults.ts';
import { Home, notRunning, type Settings } from './home.ts';
import { type Daemon, launch, removeIfUnused, type Server, terminate } from './launch.ts';
import { sendSignal } from './signals.ts';

const LOOPBACK = '127.0.0.1';
const JOIN_MS = 120_000;
export const MASTER = 'master';

const DEFAULTS: Settings = {
  nodes: nodeNames(3),
  masters: 1,
  port: DEFAULT_PORT,
  chunkSize: DEFAULT_CHUNK_BYTES,
  replication: DEFAULT_REPLICATION,
  executorBytes: DEFAULT_EXECUTOR_BYTES,
  deadAfterMs: DEFAULT_DEAD_AFTER_MS,
  backupEveryMs: DEFAULT_BACKUP_EVERY_MS,
};

/** Settings to change. The rest stay as at the last start. */
export type ClusterOptions = Partial<Omit<Settings, 'nodes'> & { nodes: number }>;

/** The addresses of relays between a node and the rest, by which a test or a demo cuts it off. */
export type RelayAddresses = Pick<NodeOptions, 'masterUrl' | 'advertise'>;

/** A master and its nodes on this machine: the same processes as anywhere, on loopback. */
export class LocalCluster {
  readonly home: Home;
  readonly #temporary: boolean;
  readonly #daemons: Daemon[] = [];
  /** By folder: nodes that load their code while the master starts. */
  readonly #unconfigured = new Map<string, Daemon>();

  constructor(home = new Home(), temporary = false) {
    this.home = home;
    this.#temporary = temporary;
  }

  /** A cluster that goes away, folder and all, when it is stopped or this process ends. */
  static async temporary(changes: ClusterOptions): Promise<LocalCluster> {
    const cluster = new LocalCluster(new Home(mkdtempSync(join(tmpdir(), 'hyrax-'))), true);
    writeFileSync(cluster.home.temporaryMark, '');
    await cluster.start({ port: 0, ...changes });
    return cluster;
  }

  get endpoint(): Endpoint {
    const endpoint = this.home.endpoint();
    if (!endpoint) throw notRunning(this.home);
    return endpoint;
  }

  /** Starts whichever of its processes are not running. Returns once every node is live. */
  async start(changes: ClusterOptions): Promise<void> {
    const saved = this.home.settings.read();
    const settings = this.#settingsFrom(saved, changes);
    try {
      // Only here is it known, before the master answers, that every node is wanted.
      if (this.#temporary && !saved) this.#launchEarly(settings.nodes);
      await this.#startMasters(settings);
    } catch (error) {
      if (this.#temporary) await this.#stopAndRemove();
      else for (const dir of this.home.masterDirs(settings)) removeIfUnused(dir);
      throw error;
    }
    // A node may have been added while the master started.
    this.home.changeSettings((latest = settings) => ({
      ...settings,
      nodes: nodeNames(Math.max(settings.nodes.length, latest.nodes.length)),
    }));
    const client = new Client(this.endpoint);
    // New masters must first copy the metadata, which takes long if there are many files.
    client.master.waitForLeader(JOIN_MS);
    const { nodes } = await client.namenode('cluster', {});
    const retired = nodes.filter(({ state }) => state === 'decommissioned').map(({ id }) => id);
    const wanted = settings.nodes.filter((id) => !retired.includes(id));
    await this.#startNodes(settings, wanted);
  }

  async addNode(relays?: RelayAddresses): Promise<NodeId> {
    if (!this.home.endpoint()) throw notRunning(this.home);
    const settings = this.home.changeSettings((saved) => {
      if (!saved) throw notRunning(this.home);
      return { ...saved, nodes: nodeNames(saved.nodes.length + 1) };
    });
    const [id] = settings.nodes.slice(-1);
    await this.#startNodes(settings, [id], relays);
    return id;
  }

  /** Returns whether anything was running. */
  async stop(): Promise<boolean> {
    if (this.#temporary) return this.#stopAndRemove();
    // The masters go first, so that they start no repair for the nodes that they see leave.
    const masters = await Promise.all(
      this.home.masterDirs().map((dir) => terminate(dir, 'SIGTERM')),
    );
    const nodes = this.home.nodeDirs().map((dir) => terminate(dir, 'SIGTERM'));
    return [...masters, ...(await Promise.all(nodes))].includes(true);
  }

  /** As `kill -9`. Returns whether it was running. */
  kill(name: string): Promise<boolean> {
    return terminate(this.dirOf(name), 'SIGKILL');
  }

  /** Freezes a process, as a long stall or a cut cable would. A node's executors run on. */
  pause(name: string): void {
    this.#signal(name, 'SIGSTOP');
  }

  resume(name: string): void {
    this.#signal(name, 'SIGCONT');
  }

  /** Lets a process, and a node's executors, run only a tenth of the time, until `resume`. */
  async slow(name: string): Promise<void> {
    this.#pidOf(name);
    await applyBrake(this.dirOf(name));
  }

  /** Replaces a node's disk with an empty one: kills it, deletes all it has, and starts it again. */
  async wipe(name: string): Promise<void> {
    const dir = this.dirOf(name);
    if (this.home.masterDirs().join() === dir) {
      throw new HyraxError(
        'EINVAL',
        'only a node can be wiped, since nothing replaces a lone master. A cluster with --masters 3 survives it',
      );
    }
    if (!this.home.endpoint()) throw notRunning(this.home);
    await this.kill(name);
    rmSync(dir, { recursive: true, force: true, maxRetries: 5 });
    await this.restart(name);
  }

  async restart(name: string): Promise<void> {
    const settings = this.#settings();
    const dir = this.dirOf(name);
    const isNode = settings.nodes.includes(name);
    if (isNode && !this.home.endpoint()) throw notRunning(this.home);
    await this.kill(name);
    if (isNode) return this.#startNodes(settings, [name]);
    await this.#startMasters(settings, [dir]);
    // One of three may be the only one that is up, so it cannot wait for a leader.
    if (this.home.masterDirs().length === 1)
      await this.#startNodes(settings, this.#runningNodes(settings));
  }

  /** The folder of a node, or of the master. */
  dirOf(name: string): string {
    const { nodes } = this.#settings();
    const masters = this.masterNames;
    if (masters.includes(name)) return this.home.masterDirs()[masters.indexOf(name)];
    if (nodes.includes(name)) return this.home.nodeDir(name);
    const names = [...nodes, ...masters].join(', ');
    throw new HyraxError('ENOENT', `the local cluster has no node "${name}". It has ${names}`);
  }

  isRunning(name: string): boolean {
    return occupantOf(this.dirOf(name)) !== undefined;
  }

  get masterNames(): string[] {
    const dirs = this.home.masterDirs();
    return dirs.length === 1 ? [MASTER] : dirs.map((_, index) => `${MASTER}-${index + 1}`);
  }

  /** A name as the other methods take it. Among three, `master` is whichever leads. */
  async resolve(name: string): Promise<string> {
    if (name !== MASTER || this.masterNames.length === 1) return name;
    const { masters } = await new Client(this.endpoint).namenode('cluster', {});
    return masters.find(({ role }) => role === 'leader')?.id ?? name;
  }

  #signal(name: string, signal: NodeJS.Signals): void {
    const pid = this.#pidOf(name);
    releaseBrake(this.dirOf(name), pid);
    sendSignal(pid, signal);
  }

  #pidOf(name: string): number {
    const occupant = occupantOf(this.dirOf(name));
    if (occupant) return occupant.pid;
    throw new HyraxError('ENOENT', `${name} is not running. dfs chaos restart ${name} starts it`);
  }

  #settings(): Settings {
    const settings = this.home.settings.read();
    if (!settings) throw notRunning(this.home);
    return settings;
  }

  #settingsFrom(
    saved: Settings | undefined,
    { nodes: count, ...changes }: ClusterOptions,
  ): Settings {
    const given = Object.entries(changes).filter(([, value]) => value !== undefined);
    const base = { ...DEFAULTS, ...saved };
    if (saved && count !== undefined && count < saved.nodes.length) {
      throw new HyraxError(
        'EINVAL',
        `the cluster in ${this.home.dir} has ${saved.nodes.length} nodes, and each may hold data. Leave out --nodes, or set DFS_HOME to another folder`,
      );
    }
    if ((changes.masters ?? 3) < (saved?.masters ?? 1)) {
      throw new HyraxError(
        'EINVAL',
        `the cluster in ${this.home.dir} has three masters, and any one of them may lack the latest changes. Leave out --masters`,
      );
    }
    // A switch that was never given is off.
    const differs = given.some(
      ([name, value]) => (base[name as keyof Settings] ?? false) !== value,
    );
    if (saved && differs && (this.home.endpoint() || this.#runningNodes(saved).length > 0)) {
      throw new HyraxError(
        'EEXIST',
        'the cluster is running with other settings. Run dfs cluster stop first',
      );
    }
    return { ...base, ...Object.fromEntries(given), nodes: nodeNames(count ?? base.nodes.length) };
  }

  #runningNodes({ nodes }: Settings): NodeId[] {
    return nodes.filter((id) => occupantOf(this.home.nodeDir(id)));
  }

  /** Starts those of the masters in these folders that are not running. */
  async #startMasters(settings: Settings, dirs = this.home.masterDirs(settings)): Promise<void> {
    const all = this.home.masterDirs(settings);
    const stopped = dirs.filter((dir) => !occupantOf(dir));
    if (stopped.length === 0) return;
    // Processes that are still running, and clients that are waiting, look for them where they last were.
    const isSought = this.#runningNodes(settings).length > 0 || all.some((dir) => occupantOf(dir));
    const last = this.home.lastPorts();
    const ports =
      (isSought || settings.port === last[0]) && last.length === all.length
        ? last
        : await portsFrom(settings.port, all.length);
    const peers = all.length > 1 ? ports.map((port) => `http://${LOOPBACK}:${port}`) : undefined;
    if (peers) this.home.prepareMasters(all, ports);
    const daemons = stopped.map((dir) => {
      const place = { dir, host: LOOPBACK, port: ports[all.indexOf(dir)], peers };
      return this.#launch({
        role: 'master',
        options: { ...settings, ...place, localHome: this.home.dir },
      });
    });
    const starts = await Promise.allSettled(daemons.map(({ listening }) => listening));
    const failure = starts.find((start) => start.status === 'rejected');
    for (const daemon of daemons) {
      if (failure) daemon.child.kill();
      else this.#detach(daemon);
    }
    if (failure) throw failure.reason;
  }

  async #startNodes(settings: Settings, ids: NodeId[], relays?: RelayAddresses): Promise<void> {
    const { url: masterUrl, token: secret } = this.endpoint;
    const { executorBytes, slots = Math.ceil(availableParallelism() / settings.nodes.length) } =
      settings;
    const shared = {
      host: LOOPBACK,
      port: 0,
      masterUrl,
      secret,
      rack: 'default',
      slots,
      executorBytes,
      ...relays,
    };
    const daemons = ids
      .filter((id) => !occupantOf(this.home.nodeDir(id)))
      .map((id) =>
        this.#launch({ role: 'node', options: { ...shared, id, dir: this.home.nodeDir(id) } }),
      );

    const client = new Client(this.endpoint);
    let failure: unknown;
    for (const { failed } of daemons) {
      failed.catch((error: unknown) => {
        failure ??= error;
      });
    }
    const allLive = async (): Promise<boolean> => {
      if (failure) throw failure;
      const live = (await client.namenode('cluster', {})).nodes.filter(({ isUp }) => isUp);
      return ids.every((id) =>
        live.some((node) => node.id === id && node.pid === lastOccupant(node.dir)?.pid),
      );
    };
    try {
      await Promise.all(daemons.map(({ listening }) => listening));
      if (!(await eventually(allLive, JOIN_MS))) {
        throw new HyraxError(
          'EIO',
          `not every node has joined. See hyrax.log in the folders under ${this.home.dir}`,
        );
      }
    } finally {
      for (const daemon of daemons) this.#detach(daemon);
    }
  }

  #launchEarly(ids: NodeId[]): void {
    for (const dir of ids.map((id) => this.home.nodeDir(id))) {
      const daemon = launch('node', dir);
      this.#unconfigured.set(dir, daemon);
      this.#daemons.push(daemon);
    }
  }

  #launch(server: Server): Daemon {
    const { dir: home, temporaryMark: mark } = this.home;
    const temporary = existsSync(mark) ? { home, mark, isOwned: this.#temporary } : undefined;
    const { dir } = server.options;
    const daemon = this.#unconfigured.get(dir) ?? launch(server.role, dir);
    if (!this.#unconfigured.delete(dir)) this.#daemons.push(daemon);
    daemon.configure({ ...server, temporary });
    return daemon;
  }

  /** Lets this process end without it. A temporary cluster's channel stays, to tell it when. */
  #detach({ child }: Daemon): void {
    child.unref();
    if (this.#temporary) child.channel?.unref();
    else if (child.connected) child.disconnect();
  }

  async #stopAndRemove(): Promise<boolean> {
    const children = this.#daemons.splice(0).map(({ child }) => child);
    // Others may have started some of its processes, as the dashboard's buttons do.
    const startedByOthers = [...this.home.masterDirs(), ...this.home.nodeDirs()].filter(
      (dir) => !children.some(({ pid }) => pid === lastOccupant(dir)?.pid),
    );
    await Promise.all(startedByOthers.map((dir) => terminate(dir, 'SIGTERM')));
    const running = children.filter(
      (child) => child.exitCode === null && child.signalCode === null,
    );
    await Promise.all(
      running.map((child) => {
        child.ref();
        // Nothing of it is worth keeping, and its executors follow it at once.
        child.kill('SIGTERM');
        child.kill('SIGCONT');
        return once(child, 'exit');
      }),
    );
    rmSync(this.home.dir, { recursive: true, force: true, maxRetries: 5 });
    return running.length > 0;
  }
}

/** Three masters must know each other's ports before they start, so free ones are found for them. */
async function portsFrom(first: number, count: number): Promise<number[]> {
  if (first !== 0 || count === 1) return Array.from({ length: count }, (_, index) => first + index);
  const servers = Array.from({ length: count }, () => createServer().listen(0, LOOPBACK));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

function nodeNames(count: number): NodeId[] {
  return Array.from({ length: count }, (_, index) => `node-${index + 1}`);
}
