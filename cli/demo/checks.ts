// Each check throws, or returns the sentence that says what it found.
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { counted } from '../../base/units.ts';
import type { Client } from '../../client/client.ts';
import { holdsIntactReplica } from '../../cluster/local/faults.ts';
import type { LocalCluster } from '../../cluster/local/local-cluster.ts';
import { HyraxError } from '../../protocol/errors.ts';
import type { JobStatus } from '../../protocol/jobs.ts';
import type { ChunkId, NodeId } from '../../protocol/storage.ts';

export function failedCheck(finding: string): HyraxError {
  return new HyraxError('EIO', `the check failed: ${finding}`);
}

export async function checkBytes(client: Client, path: string, original: string): Promise<string> {
  const stored = await sha256(client.read(await client.open(path)));
  if (stored !== (await sha256(createReadStream(original)))) {
    throw failedCheck(`${path} differs from the file that was stored`);
  }
  return `${path} reads back with the SHA-256 of the original, ${stored.slice(0, 12)}…`;
}

/** Reads the nodes' disks itself, and so relies on neither their reports nor the master. */
export async function holdersOnDisk(
  cluster: LocalCluster,
  nodes: NodeId[],
  chunk: ChunkId,
): Promise<NodeId[]> {
  const holds = await Promise.all(nodes.map((id) => holdsIntactReplica(cluster.dirOf(id), chunk)));
  return nodes.filter((_, index) => holds[index]);
}

export async function checkDisks(
  cluster: LocalCluster,
  client: Client,
  path: string,
): Promise<string> {
  const { chunks, replication } = await client.open(path);
  const { nodes } = await client.namenode('cluster', {});
  const live = nodes.filter(({ isUp }) => isUp).map(({ id }) => id);
  for (const [index, { id }] of chunks.entries()) {
    const { length } = await holdersOnDisk(cluster, live, id);
    if (length < replication) {
      throw failedCheck(
        `chunk ${index} of ${path} has ${counted(length, 'intact replica')} on disk`,
      );
    }
  }
  return `The disks of the ${counted(live.length, 'live node')} hold ${counted(replication, 'intact replica')} of each chunk of ${path}.`;
}

/** Compares a job's map tasks from before a master was lost with the same at its end. */
export function checkTasksKept(before: JobStatus, after: JobStatus): string {
  const [earlier = [], later = []] = [before, after].map(({ stages }) => stages[0].attempts);
  let kept = 0;
  for (const [task, attempts] of earlier.entries()) {
    const done = attempts.find(({ outcome }) => outcome === 'succeeded');
    if (!done) continue;
    const last = later[task].findLast(({ outcome }) => outcome === 'succeeded');
    // A task that was kept has the same attempt, which is known by its node and its duration.
    if (last?.node !== done.node || last.durationMs !== done.durationMs) {
      throw failedCheck(`map task ${task} had finished, and ran again`);
    }
    kept++;
  }
  if (kept === 0) throw failedCheck('no task had finished before the fault');
  return `${counted(kept, 'map task')} had finished before the kill, and none of them ran again.`;
}

async function sha256(bytes: AsyncIterable<Buffer>): Promise<string> {
  const hash = createHash('sha256');
  for await (const piece of bytes) hash.update(piece);
  return hash.digest('hex');
}
