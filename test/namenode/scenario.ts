// Stories about the liveness and repair cores: a test plays the nodes, and reads their orders.
import { createHash } from 'node:crypto';
import { type DatanodeChannel, Datanodes } from '../../namenode/replicas/datanodes.ts';
import { HEARTBEAT_MS } from '../../protocol/limits.ts';
import { type DatanodeMessage, type ReplicaFinding, SHARDS } from '../../protocol/storage.ts';
import { fakeWorld } from '../support/world.ts';

export const DEAD_AFTER_MS = 10_000;
const CHUNK_BYTES = 100;

type Listener = Parameters<DatanodeChannel['listen']>[0];

interface Setting {
  /** Each is `name` or `name@rack`. */
  nodes: string[];
  /** For each chunk, the replicas wanted and then its holders. */
  chunks?: Record<string, [number, ...string[]]>;
  /** Remembered, and not yet heard from. */
  away?: string[];
}

export function scenario({ nodes, chunks = {}, away = [] }: Setting) {
  const world = fakeWorld();
  const names = new Map<string, string>();
  const idOf = (name: string) => {
    const id = createHash('md5').update(name).digest('hex');
    names.set(id, name);
    return id;
  };
  const infoOf = (spec: string) => {
    const [id, rack = 'default'] = spec.split('@');
    return { id, rack, url: id, pid: 0, dir: '' };
  };
  const tombstones = new Set<string>();
  const master = new Datanodes({
    world,
    deadAfterMs: DEAD_AFTER_MS,
    remembered: [...nodes, ...away].map((spec) => ({ info: infoOf(spec), membership: 'member' })),
    tickets: { issue: () => '' },
    isDeleted: (chunk) => tombstones.has(chunk),
    log: () => {},
  });
  const links = new Map<string, { listener?: Listener; isSilent?: boolean; freeBytes: number }>();
  const checks = new Map<string, number>();
  let orders: string[] = [];

  /** Each step returns the orders that it caused. */
  const step =
    <Args extends unknown[]>(act: (...args: Args) => void) =>
    (...args: Args) => {
      orders = [];
      act(...args);
      master.checkInvariants();
      return orders;
    };
  const say = (node: string, message: DatanodeMessage) =>
    links.get(node)?.listener?.message(message);
  const unlink = (node: string) => {
    const listener = links.get(node)?.listener;
    links.delete(node);
    listener?.closed();
  };
  const heartbeat = (node: string) => {
    const { isSilent, freeBytes = 0 } = links.get(node) ?? {};
    if (!isSilent) say(node, { kind: 'heartbeat', disk: { capacityBytes: 1e9, freeBytes } });
  };
  const link = (spec: string, freeBytes = 1e9) => {
    const { id } = infoOf(spec);
    links.set(id, { freeBytes });
    master.attach(infoOf(spec), {
      listen: (listener) => links.set(id, { listener, freeBytes }),
      close: () => unlink(id),
      send(command) {
        if (command.kind === 'heartbeat') return;
        if (command.kind === 'confirm') checks.set(`${id} ${command.chunk}`, command.check);
        const ids =
          'chunks' in command
            ? command.chunks
            : [command.kind === 'copy' ? command.chunk.id : command.chunk];
        orders.push(`${id}: ${command.kind} ${ids.map((chunk) => names.get(chunk)).join(' ')}`);
      },
    });
    heartbeat(id);
  };
  const join = (spec: string, held: string[] = [], freeBytes?: number) => {
    link(spec, freeBytes);
    say(infoOf(spec).id, {
      kind: 'report',
      from: 0,
      to: SHARDS,
      good: held.map(idOf),
      corrupt: [],
    });
  };
  const want = (chunk: string, replicas: number, kind: 'wanted' | 'staged' = 'wanted') =>
    master.chunkChanged({ kind, chunk: idOf(chunk), size: CHUNK_BYTES, replicas });

  for (const [chunk, [wanted]] of Object.entries(chunks)) want(chunk, wanted);
  for (const spec of nodes) {
    const held = Object.keys(chunks).filter((chunk) => chunks[chunk].includes(infoOf(spec).id));
    join(spec, held);
  }

  return {
    master,
    world,
    link: step(link),
    join: step(join),
    crash: step(unlink),
    want: step(want),
    silence: (node: string) => Object.assign(links.get(node) as object, { isSilent: true }),
    stateOf: (node: string) => master.status().find(({ id }) => id === node)?.state,
    holdersOf: (chunk: string) => master.replicas.get(idOf(chunk))?.good,
    checkOf: (node: string, chunk: string) => checks.get(`${node} ${idOf(chunk)}`) as number,
    pass: step((ms: number = HEARTBEAT_MS) => {
      for (let passed = 0; passed < ms; passed += HEARTBEAT_MS) {
        world.advance(HEARTBEAT_MS);
        for (const node of links.keys()) heartbeat(node);
        master.tick();
      }
    }),
    remove: step((chunk: string) => {
      tombstones.add(idOf(chunk));
      master.chunkChanged({ kind: 'deleted', chunks: [idOf(chunk)] });
    }),
    find: step((node: string, chunk: string, is: ReplicaFinding) =>
      say(node, { kind: 'replica', chunk: idOf(chunk), is }),
    ),
    confirm: step((node: string, chunk: string, check?: number) =>
      say(node, {
        kind: 'confirmed',
        chunk: idOf(chunk),
        check: check ?? (checks.get(`${node} ${idOf(chunk)}`) as number),
      }),
    ),
    fail: step((node: string, chunk: string) =>
      say(node, { kind: 'failed', chunk: idOf(chunk), reason: 'EIO' }),
    ),
    hasAside: step((node: string, ...aside: string[]) =>
      say(node, { kind: 'aside', chunks: aside.map(idOf) }),
    ),
  };
}

/** The node that an order went to. */
export function nodeOf(order: string) {
  return order.split(':')[0];
}
