import { setTimeout as sleep } from 'node:timers/promises';
import { blockingDisk, ChunkFile, replicaPath } from '../base/disk/chunk-file.ts';
import { bulkRead } from '../base/http/bulk-read.ts';
import { arrivals, ByteReader, pieceLengths } from '../base/http/byte-reader.ts';
import { hangUp, send, sendForJson, unreachable } from '../base/http/http-client.ts';
import { spansCovering, verified } from '../protocol/chunk-format.ts';
import { codeOf, HyraxError, messageOf } from '../protocol/errors.ts';
import { IO_BYTES, KiB } from '../protocol/limits.ts';
import type { ChunkId, ChunkLocation, ChunkRef, NodeAddress, NodeId } from '../protocol/storage.ts';

/** The pauses between passes over a chunk's replicas that yield nothing. Then the read fails. */
const PAUSES_MS = [0, 200, 1000];
/** From this size on, a read is faster over a connection of its own. */
const BULK_BYTES = 4 * IO_BYTES;

/** A read of a few bytes is all waiting, so this many of them are made at once. */
const AHEAD = { reads: 32, belowBytes: 256 * KiB };

export type Locate = (id: ChunkId) => Promise<ChunkLocation | null>;

/** The node that this process runs on, whose replicas it can read straight from disk. */
export interface LocalNode {
  id: NodeId;
  chunksDir: string;
}

type LocalDisk = Pick<LocalNode, 'chunksDir'> & Partial<LocalNode>;

/** Reads checked bytes of chunks, and moves to another replica when one fails, even in mid-read. */
export class ChunkReader {
  /** How many bytes have come from the local disk, and how many over the network. */
  readonly bytesRead = { local: 0, remote: 0 };
  readonly #locate: Locate;
  readonly #local: LocalDisk | undefined;
  /** Tried last, so that a stalled node costs one time-out and not one for each chunk. */
  readonly #failing = new Set<NodeId>();

  constructor(locate: Locate, local?: LocalDisk) {
    this.#locate = locate;
    this.#local = local;
  }

  /** Bytes `start` to `end` of some chunks laid end to end. Small ones are fetched ahead. */
  async *readJoined(
    chunks: readonly ChunkRef[],
    start = 0,
    end = Number.POSITIVE_INFINITY,
    scratch?: Buffer,
  ): AsyncGenerator<Buffer> {
    const ahead: Promise<Buffer>[] = [];
    let offset = 0;
    for (const chunk of chunks) {
      if (offset >= end) break;
      const from = Math.max(0, start - offset);
      const to = Math.min(chunk.size, end - offset);
      offset += chunk.size;
      if (from >= to) continue;
      const isAlone = ahead.length === 0 && (offset >= end || chunk === chunks.at(-1));
      if (chunk.size >= AHEAD.belowBytes || isAlone) {
        yield* ahead.splice(0);
        yield* this.read(chunk, from, to, scratch);
        continue;
      }
      const bytes = joined(this.read(chunk, from, to));
      // The reader may leave before it comes to this failure.
      bytes.catch(() => {});
      ahead.push(bytes);
      // Half at a time, so that the next reads share one call for their locations.
      if (ahead.length === AHEAD.reads) yield* ahead.splice(0, AHEAD.reads / 2);
    }
    yield* ahead;
  }

  /**
   * `scratch` is for copying many ranges at speed. Local reads then block the process, and each piece
   * holds only until the next is asked for.
   */
  async *read(
    chunk: ChunkRef,
    start = 0,
    end = chunk.size,
    scratch?: Buffer,
  ): AsyncGenerator<Buffer> {
    let position = start;
    if (this.#local) {
      try {
        for await (const piece of readLocal(this.#local, chunk, position, end, scratch)) {
          position += piece.length;
          this.bytesRead.local += piece.length;
          yield piece;
        }
      } catch {
        // Not here, or damaged. The path below reads this node first, and reports any damage.
      }
    }
    const failures = new Map<NodeId, unknown>();
    let stored = chunk;
    for (let failedPasses = 0; position < end; ) {
      const location = await this.#locate(chunk.id);
      if (!location)
        throw new HyraxError(
          'ENOENT',
          'it has been deleted or replaced since it was opened. Read the path again',
        );
      if (location.id !== stored.id) {
        // It has been merged into another chunk, which is why its own replicas are gone.
        stored = { id: location.id, size: location.merged?.size ?? chunk.size };
        failures.clear();
        failedPasses = 0;
      }
      const shift = location.merged?.offset ?? 0;
      const roundStart = position;
      for (const node of this.#inOrder(location.nodes)) {
        try {
          const pieces = readRemote(node, location.ticket, stored, shift + position, shift + end);
          for await (const piece of pieces) {
            position += piece.length;
            this.bytesRead.remote += piece.length;
            yield piece;
          }
          this.#failing.delete(node.id);
          return;
        } catch (error) {
          failures.set(node.id, error);
          if (isCorruption(error)) await askToVerify(node, location);
          if (codeOf(error) === 'EUNREACHABLE') this.#failing.add(node.id);
          if (position === end) return;
        }
      }
      if (position > roundStart) continue;
      const areAllCorrupt = failures.size > 0 && [...failures.values()].every(isCorruption);
      if (failedPasses >= (areAllCorrupt ? 1 : PAUSES_MS.length))
        throw unreadable(stored, failures);
      await sleep(PAUSES_MS[failedPasses++]);
    }
  }

  #inOrder(nodes: NodeAddress[]): NodeAddress[] {
    const rank = ({ id }: NodeAddress): number =>
      this.#failing.has(id) ? 2 : id === this.#local?.id ? 0 : 1;
    return nodes.toSorted((a, b) => rank(a) - rank(b));
  }
}

async function joined(pieces: AsyncIterable<Buffer>): Promise<Buffer> {
  const all: Buffer[] = [];
  for await (const piece of pieces) all.push(piece);
  return all.length === 1 ? all[0] : Buffer.concat(all);
}

async function* readLocal(
  { chunksDir }: LocalDisk,
  chunk: ChunkRef,
  start: number,
  end: number,
  scratch: Buffer | undefined,
): AsyncGenerator<Buffer> {
  const file = await ChunkFile.open(
    replicaPath(chunksDir, chunk.id),
    chunk.id,
    scratch && blockingDisk,
  );
  try {
    yield* verified(chunk, start, end, await file.read(start, end, scratch));
  } finally {
    await file.close();
  }
}

async function* readRemote(
  { url }: NodeAddress,
  token: string,
  chunk: ChunkRef,
  start: number,
  end: number,
): AsyncGenerator<Buffer> {
  const path = `/chunks/${chunk.id}?start=${start}&end=${end}`;
  const spans = spansCovering(chunk.size, start, end);
  const [tableBytes, dataBytes] = [spans.tableEnd - spans.tableStart, spans.end - spans.start];
  if (dataBytes >= BULK_BYTES) {
    const pieces = bulkRead(url, {
      path,
      token,
      lengths: [tableBytes, ...pieceLengths(dataBytes)],
    });
    try {
      const table = await pieces.next();
      if (!table.done) return yield* verified(chunk, start, end, { table: table.value, pieces });
    } finally {
      await pieces.return(undefined);
    }
  }
  const body = await send(url, { method: 'GET', path, token });
  const reader = new ByteReader(arrivals(body));
  try {
    const table = await reader.read(tableBytes);
    yield* verified(chunk, start, end, { table, pieces: reader.pieces(dataBytes) });
  } catch (error) {
    throw error instanceof HyraxError ? error : unreachable(url, error);
  } finally {
    hangUp(body);
  }
}

function isCorruption(error: unknown): boolean {
  return codeOf(error) === 'ECORRUPT';
}

/** The node checks its own disk: the damage may have been done on the way, and readers may lie. */
async function askToVerify(node: NodeAddress, { id, ticket }: ChunkLocation): Promise<void> {
  const request = { method: 'POST', path: `/chunks/${id}/verify`, token: ticket } as const;
  await sendForJson(node.url, request).catch(() => {});
}

function unreadable(chunk: ChunkRef, failures: Map<NodeId, unknown>): HyraxError {
  const errors = [...failures.values()];
  const reasons = [...failures].map(([node, error]) => `${node}: ${messageOf(error)}`);
  const remedy = errors.every((error) => codeOf(error) === 'EUNREACHABLE')
    ? 'Start those nodes, or if they are running, give them an address that is reachable from here with --advertise'
    : 'See dfs fsck';
  return new HyraxError(
    'EIO',
    errors.length === 0
      ? `no running node holds chunk ${chunk.id}. See dfs cluster status and dfs fsck`
      : `no replica of chunk ${chunk.id} can be read (${reasons.join('; ')}). ${remedy}`,
  );
}
