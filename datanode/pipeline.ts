import { PassThrough } from 'node:stream';
import { crc32 } from 'node:zlib';
import { ByteReader } from '../base/http/byte-reader.ts';
import { sendChunk } from '../base/http/chunk-transfer.ts';
import { decodeHeader, HEADER_BYTES, tableBytes } from '../protocol/chunk-format.ts';
import { codeOf, HyraxError, messageOf } from '../protocol/errors.ts';
import { IO_BYTES } from '../protocol/limits.ts';
import type { NodeId, Pipeline, WriteReceipt } from '../protocol/storage.ts';
import type { ChunkStore } from './chunk-store.ts';

/**
 * Stores an arriving chunk while passing it on to the rest of its pipeline. A failure further
 * down is only noted in the receipt, since this replica is worth having without the others.
 */
export async function receiveChunk(
  store: ChunkStore,
  self: NodeId,
  { size, checksum, ...pipeline }: Pipeline & { size: number; checksum: number },
  body: AsyncIterable<Buffer>,
): Promise<WriteReceipt> {
  const reader = new ByteReader(body);
  const header = await reader.read(HEADER_BYTES);
  if (decodeHeader(header, pipeline.id) !== size) throw otherContent();
  const table = await reader.read(tableBytes(size));
  if (crc32(table) !== checksum) throw otherContent();

  const nodes = pipeline.nodes.slice(pipeline.nodes.findIndex(({ id }) => id === self) + 1);
  const downstream = nodes.length > 0 ? new Downstream({ ...pipeline, nodes }, size) : undefined;
  async function* data(): AsyncGenerator<Uint8Array> {
    await downstream?.send(Buffer.concat([header, table]));
    for (let left = size; left > 0; ) {
      const piece = await reader.readSome(left);
      left -= piece.length;
      await downstream?.send(piece);
      yield piece;
    }
    downstream?.end();
  }

  try {
    await store.write({ id: pipeline.id, size }, data(), table);
  } catch (error) {
    downstream?.abort();
    const isFull = codeOf(error) === 'ENOSPC' || undefined;
    return { stored: [], failed: [{ node: self, reason: messageOf(error), isFull }] };
  }
  const { stored = [], failed = [] } = (await downstream?.receipt) ?? {};
  return { stored: [self, ...stored], failed };
}

function otherContent(): HyraxError {
  return new HyraxError('EACCES', 'the ticket is for other content');
}

/** The stream to the next node. Once that node has failed, sending to it does nothing. */
class Downstream {
  readonly receipt: Promise<WriteReceipt>;
  readonly #stream = new PassThrough({ highWaterMark: IO_BYTES });
  #resume = (): void => {};

  constructor(pipeline: Pipeline, size: number) {
    for (const event of ['drain', 'close', 'error']) this.#stream.on(event, () => this.#resume());
    this.receipt = sendChunk(pipeline, size, this.#stream).finally(() => this.abort());
  }

  async send(piece: Uint8Array): Promise<void> {
    // Waiting before the write, not after, lets the piece travel while it is written to disk.
    if (this.#stream.writableNeedDrain) {
      await new Promise<void>((resolve) => {
        this.#resume = resolve;
      });
    }
    if (!this.#stream.destroyed) this.#stream.write(piece);
  }

  end(): void {
    if (!this.#stream.destroyed) this.#stream.end();
  }

  abort(): void {
    this.#stream.destroy();
  }
}
