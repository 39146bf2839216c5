import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { crc32 } from 'node:zlib';
import { Budget, batched } from '../base/concurrency.ts';
import { sendChunk } from '../base/http/chunk-transfer.ts';
import { Checksummer, encodeHeader } from '../protocol/chunk-format.ts';
import { HyraxError } from '../protocol/errors.ts';
import { HEARTBEAT_MS, IO_BYTES, MAX_BATCH } from '../protocol/limits.ts';
import type { NamenodeCalls } from '../protocol/namenode-calls.ts';
import type { Rpc } from '../protocol/rpc.ts';
import type { ChunkRef, NodeId, Pipeline } from '../protocol/storage.ts';

const CONNECTIONS = 32;
/** How often one chunk is sent again to nodes that have refused it for lack of space. */
const SECOND_CHANCES = 10;

export interface WrittenChunk extends ChunkRef {
  /** Fewer than were asked for only if no other node would take one. */
  replicas: number;
}

/** Writes chunks under one lease, and works around the nodes that fail. */
export class ChunkWriter {
  readonly #namenode: Rpc<NamenodeCalls>;
  readonly #lease: string;
  readonly #allocate: (chunk: {
    size: number;
    checksum: number;
    replication: number;
  }) => Promise<Pipeline>;
  readonly #connections = new Budget(CONNECTIONS);
  /** Left out of new pipelines, so that a stalled node does not hold up every chunk. */
  readonly #failing = new Map<NodeId, string>();
  #hasMetFailure = false;

  constructor(namenode: Rpc<NamenodeCalls>, lease: string, near?: NodeId) {
    this.#namenode = namenode;
    this.#lease = lease;
    this.#allocate = batched(MAX_BATCH, (chunks) =>
      namenode('allocate', { lease, chunks, near, avoid: [...this.#failing.keys()] }),
    );
  }

  /** The nodes that have failed and not recovered, each with its reason. Empty if there are none. */
  get failures(): string {
    return reasonsOf(this.#failing);
  }

  /** Resolves once the chunk is synced on `replication` nodes, or on all that will take it. */
  async write(data: Uint8Array[], size: number, replication: number): Promise<WrittenChunk> {
    const checksums = new Checksummer(size);
    for (const piece of data) checksums.add(piece);
    const pipeline = await this.#allocate({ size, checksum: crc32(checksums.table), replication });
    const chunk = { id: pipeline.id, size };
    const file = [encodeHeader(chunk), checksums.table, ...data];
    const release = await this.#connections.take(1);
    const replicas = await this.#store(pipeline, size, file, replication).finally(release);
    return { ...chunk, replicas };
  }

  async #store(first: Pipeline, size: number, file: Uint8Array[], wanted: number): Promise<number> {
    const stored = new Set<NodeId>();
    const failed = new Map<NodeId, string>();
    const full = new Set<NodeId>();
    let secondChances = SECOND_CHANCES;
    const reroute = (avoid: NodeId[]): Promise<Pipeline> =>
      this.#namenode('reroute', {
        lease: this.#lease,
        chunk: first.id,
        count: wanted - stored.size,
        avoid,
      });
    // A node may have failed while this chunk waited for its turn.
    const isStale = first.nodes.some(({ id }) => this.#failing.has(id));
    let pipeline = isStale ? await reroute([...this.#failing.keys()]) : first;
    for (let isFirst = true; ; isFirst = false) {
      const failures = failed.size;
      if (pipeline.nodes.length > 0) {
        const body = size <= IO_BYTES ? Buffer.concat(file) : Readable.from(file);
        const receipt = await sendChunk(pipeline, size, body);
        for (const node of receipt.stored) {
          stored.add(node);
          this.#failing.delete(node);
        }
        for (const { node, reason, isFull } of receipt.failed) {
          if (isFull) full.add(node);
          failed.set(node, reason);
          this.#failing.set(node, reason);
          this.#hasMetFailure = true;
        }
      }
      // The first pipeline may be short just because it avoids nodes that have since recovered.
      const mayBeMore = failed.size > failures || (isFirst && this.#hasMetFailure);
      if (stored.size >= wanted) break;
      if (mayBeMore) {
        pipeline = await reroute([...stored, ...failed.keys()]);
        continue;
      }
      if (full.size === 0 || secondChances-- === 0) break;
      // Once the master has heard that they are full, it empties the trash to make room on them.
      await sleep(2 * HEARTBEAT_MS);
      pipeline = await reroute([...stored, ...[...failed.keys()].filter((id) => !full.has(id))]);
      if (pipeline.nodes.length === 0) break;
      for (const { id } of pipeline.nodes) failed.delete(id);
    }
    if (stored.size === 0) throw unwritable(failed);
    return stored.size;
  }
}

function reasonsOf(failed: Map<NodeId, string>): string {
  return [...failed].map(([node, reason]) => `${node}: ${reason}`).join('; ');
}

function unwritable(failed: Map<NodeId, string>): HyraxError {
  const reasons = reasonsOf(failed);
  const hint = reasons.includes('does not answer')
    ? '; a node that is running but cannot be reached from here needs --advertise'
    : '';
  return new HyraxError(
    'EIO',
    `no node could store a chunk (${reasons || 'none is live and has room'}). See dfs cluster status${hint}`,
  );
}
