import { Readable } from 'node:stream';
import { crc32 } from 'node:zlib';
import { Checksummer, encodeHeader } from '../protocol/chunk-format.ts';
import { sendChunk } from '../protocol/chunk-transfer.ts';
import { batched } from '../protocol/concurrency.ts';
import { HyraxError } from '../protocol/errors.ts';
import { IO_BYTES, MAX_BATCH } from '../protocol/limits.ts';
import type { NamenodeCalls } from '../protocol/namenode-calls.ts';
import type { Rpc } from '../protocol/rpc.ts';
import type { ChunkRef, NodeId, Pipeline } from '../protocol/storage.ts';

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
  /** Left out of new pipelines, so that a stalled node does not hold up every chunk. */
  readonly #failing = new Set<NodeId>();

  constructor(namenode: Rpc<NamenodeCalls>, lease: string, near?: NodeId) {
    this.#namenode = namenode;
    this.#lease = lease;
    this.#allocate = batched(MAX_BATCH, (chunks) =>
      namenode('allocate', { lease, chunks, near, avoid: [...this.#failing] }),
    );
  }

  /** Resolves once the chunk is synced on `replication` nodes, or on all that will take it. */
  async write(data: Uint8Array[], size: number, replication: number): Promise<WrittenChunk> {
    const checksums = new Checksummer(size);
    for (const piece of data) checksums.add(piece);
    // The first pipeline may be short just because it avoids nodes that have since recovered.
    let mayBeMore = this.#failing.size > 0;
    let pipeline = await this.#allocate({ size, checksum: crc32(checksums.table), replication });
    mayBeMore ||= this.#failing.size > 0;
    const { id } = pipeline;
    const file = [encodeHeader({ id, size }), checksums.table, ...data];

    const stored = new Set<NodeId>();
    const failed = new Map<NodeId, string>();
    for (;;) {
      if (pipeline.nodes.length > 0) {
        const body = size <= IO_BYTES ? Buffer.concat(file) : Readable.from(file);
        const receipt = await sendChunk(pipeline, size, body);
        for (const node of receipt.stored) {
          stored.add(node);
          this.#failing.delete(node);
        }
        for (const { node, reason } of receipt.failed) {
          failed.set(node, reason);
          this.#failing.add(node);
          mayBeMore = true;
        }
      }
      if (stored.size >= replication || !mayBeMore) break;
      mayBeMore = false;
      pipeline = await this.#namenode('reroute', {
        lease: this.#lease,
        chunk: id,
        count: replication - stored.size,
        avoid: [...stored, ...failed.keys()],
      });
    }
    if (stored.size === 0) throw unwritable(failed);
    return { id, size, replicas: stored.size };
  }
}

function unwritable(failed: Map<NodeId, string>): HyraxError {
  const reasons = [...failed].map(([node, reason]) => `${node}: ${reason}`).join('; ');
  return new HyraxError(
    'EIO',
    `no node could store a chunk (${reasons || 'none is live and has room'}). See dfs cluster status; ` +
      'a node that is running but cannot be reached from here needs --advertise',
  );
}
