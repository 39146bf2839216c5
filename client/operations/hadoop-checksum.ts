// The checksum that HDFS gives a file, so that a copy can be compared with one on a real cluster:
// an MD5 of each block's MD5 of the CRC-32C of each 512 bytes. It is not what Hyrax stores.
import { createHash } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { ROWS_PER_STEP } from '../../protocol/limits.ts';

const BYTES_PER_CRC = 512;
const CASTAGNOLI = 0x82f63b78;

export interface HadoopChecksum {
  algorithm: string;
  /** In hexadecimal. */
  bytes: string;
  length: number;
}

/** Four tables of 256, to take four bytes a step. */
const TABLE = new Int32Array(4 * 256);
for (let index = 0; index < TABLE.length; index++) {
  let crc = index < 256 ? index : TABLE[index - 256];
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? CASTAGNOLI : 0);
  TABLE[index] = crc;
}

function crc32c(bytes: Uint8Array, start: number, end: number, soFar: number): number {
  let crc = ~soFar;
  let at = start;
  for (; at + 4 <= end; at += 4) {
    crc =
      TABLE[768 + ((crc ^ bytes[at]) & 255)] ^
      TABLE[512 + (((crc >>> 8) ^ bytes[at + 1]) & 255)] ^
      TABLE[256 + (((crc >>> 16) ^ bytes[at + 2]) & 255)] ^
      TABLE[(crc >>> 24) ^ bytes[at + 3]];
  }
  for (; at < end; at++) crc = (crc >>> 8) ^ TABLE[(crc ^ bytes[at]) & 255];
  return ~crc;
}

export async function hadoopChecksum(
  content: AsyncIterable<Uint8Array>,
  blockSize: number,
): Promise<HadoopChecksum> {
  const md5 = createHash('md5');
  let blocks = 0;
  for await (const digest of blockDigests(content, blockSize)) {
    md5.update(digest);
    if (++blocks % ROWS_PER_STEP === 0) await nextTurn();
  }
  // HDFS digests the whole of the buffer that it gathered them in, which doubles from 32 bytes.
  const unused = Buffer.alloc(16);
  for (let slots = 2 ** Math.ceil(Math.log2(Math.max(2, blocks))); slots > blocks; slots--)
    md5.update(unused);
  const bytesPerCrc = blocks > 0 ? BYTES_PER_CRC : 0;
  const crcsPerBlock = blocks > 1 ? Math.ceil(blockSize / BYTES_PER_CRC) : 0;
  const bytes = Buffer.concat([Buffer.alloc(12), md5.digest()]);
  bytes.writeUInt32BE(bytesPerCrc, 0);
  bytes.writeUInt32BE(crcsPerBlock, 8);
  return {
    algorithm: `MD5-of-${crcsPerBlock}MD5-of-${bytesPerCrc}CRC32${bytesPerCrc ? 'C' : ''}`,
    bytes: bytes.toString('hex'),
    length: bytes.length,
  };
}

async function* blockDigests(
  content: AsyncIterable<Uint8Array>,
  blockSize: number,
): AsyncGenerator<Buffer> {
  const word = Buffer.alloc(4);
  let md5 = createHash('md5');
  let inBlock = 0;
  let crc = 0;
  const endSpan = (): void => {
    word.writeInt32BE(crc);
    md5.update(word);
    crc = 0;
  };
  for await (const piece of content) {
    for (let at = 0; at < piece.length; ) {
      const room = Math.min(BYTES_PER_CRC - (inBlock % BYTES_PER_CRC), blockSize - inBlock);
      const taken = Math.min(room, piece.length - at);
      crc = crc32c(piece, at, at + taken, crc);
      at += taken;
      inBlock += taken;
      if (taken === room) endSpan();
      if (inBlock < blockSize) continue;
      yield md5.digest();
      md5 = createHash('md5');
      inBlock = 0;
    }
  }
  if (inBlock % BYTES_PER_CRC > 0) endSpan();
  if (inBlock > 0) yield md5.digest();
}
