// Faults to inflict on the processes and disks of a local cluster.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { replicaPath } from '../../base/disk/chunk-file.ts';
import { compiledPath } from '../../base/package.ts';
import type { Client } from '../../client/client.ts';
import { realDisk } from '../../datanode/disk.ts';
import { inspect } from '../../datanode/replica-file.ts';
import { dataOffset } from '../../protocol/chunk-format.ts';
import { HyraxError } from '../../protocol/errors.ts';
import type {
  ChunkId,
  ChunkLocation,
  ChunkRef,
  NodeAddress,
  NodeId,
} from '../../protocol/storage.ts';
import { occupantOf } from '../folder-lock.ts';
import { sendSignal, withChildren } from './signals.ts';

export function brakeDir(dir: string): string {
  return join(dir, 'brake');
}

/** Slows the process that has a folder, until it ends or `releaseBrake` is called. */
export async function applyBrake(dir: string): Promise<void> {
  if (occupantOf(brakeDir(dir))) return;
  const brake = fork(compiledPath('cluster/local/brake.js'), [dir], {
    execArgv: [],
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    detached: true,
  });
  const [word] = await Promise.race([once(brake, 'message'), once(brake, 'exit')]);
  if (word !== 'braking') throw new HyraxError('EIO', `the process in ${dir} cannot be slowed`);
  brake.unref();
}

export function releaseBrake(dir: string, node: number): void {
  const brake = occupantOf(brakeDir(dir));
  if (!brake) return;
  sendSignal(brake.pid, 'SIGKILL');
  for (const pid of withChildren(node)) sendSignal(pid, 'SIGCONT');
}

/** Flips one bit in the data of a replica's file. */
export async function flipBit(
  path: string,
  size: number,
  offset = Math.floor(size / 2),
): Promise<void> {
  const file = await open(path, 'r+');
  try {
    const byte = Buffer.alloc(1);
    await file.read(byte, 0, 1, dataOffset(size) + offset);
    await file.write(Buffer.of(byte[0] ^ 1), 0, 1, dataOffset(size) + offset);
  } finally {
    await file.close();
  }
}

/** Damages one intact replica of a file's first chunk, and tells nobody. */
export async function corruptFile(
  client: Client,
  path: string,
  dirOf: (node: NodeId) => string,
): Promise<{ chunk: ChunkId; node: NodeId; intactLeft: number }> {
  const [chunk] = (await client.open(path)).chunks;
  if (!chunk) throw new HyraxError('EINVAL', `\`${path}' is empty, so it has nothing to corrupt`);
  const [location] = await client.namenode('locate', { chunks: [chunk.id] });
  const { node, intactLeft } = await corruptChunk(chunk, location, dirOf);
  return { chunk: chunk.id, node: node.id, intactLeft };
}

export async function corruptChunk(
  chunk: ChunkRef,
  location: ChunkLocation | null,
  dirOf: (node: NodeId) => string,
): Promise<{ node: NodeAddress; intactLeft: number }> {
  const intact: NodeAddress[] = [];
  for (const node of location?.nodes ?? []) {
    if (await holdsIntactReplica(dirOf(node.id), chunk.id)) intact.push(node);
  }
  if (intact.length === 0) {
    throw new HyraxError('EINVAL', `chunk ${chunk.id} has no intact replica left`);
  }
  await flipBit(replicaIn(dirOf(intact[0].id), chunk.id), chunk.size);
  return { node: intact[0], intactLeft: intact.length - 1 };
}

/** Goes by the node's disk alone, whatever the node or the master may think. */
export async function holdsIntactReplica(dir: string, chunk: ChunkId): Promise<boolean> {
  return (await inspect(realDisk, replicaIn(dir, chunk), chunk)) === 'good';
}

function replicaIn(dir: string, chunk: ChunkId): string {
  return replicaPath(join(dir, 'chunks'), chunk);
}
