// Writing one replica's file, and reading one back.
import { ChunkFile } from '../base/disk/chunk-file.ts';
import {
  Checksummer,
  corrupt,
  dataOffset,
  encodeHeader,
  verified,
} from '../protocol/chunk-format.ts';
import { codeOf } from '../protocol/errors.ts';
import { IO_BYTES } from '../protocol/limits.ts';
import type { ChunkId, ChunkRef, ReplicaFinding } from '../protocol/storage.ts';
import type { Disk, WritableFile } from './disk.ts';

/** Resolves once the file is synced. `expected` is the writer's table of checksums, if known. */
export async function writeReplica(
  disk: Disk,
  path: string,
  chunk: ChunkRef,
  data: AsyncIterable<Uint8Array>,
  expected: Buffer | undefined,
): Promise<void> {
  const file = await disk.create(path);
  try {
    const checksums = new Checksummer(chunk.size);
    const start = dataOffset(chunk.size);
    let pieces: Uint8Array[] = [];
    let received = 0;
    let written = 0;
    for await (const piece of data) {
      checksums.add(piece);
      pieces.push(piece);
      received += piece.length;
      if (received - written < IO_BYTES) continue;
      await writeFully(file, pieces, start + written);
      [pieces, written] = [[], received];
    }
    if (received !== chunk.size || expected?.equals(checksums.table) === false) {
      throw corrupt(chunk.id, 'it was damaged on its way here');
    }
    const head = [encodeHeader(chunk), checksums.table];
    if (written > 0) await writeFully(file, pieces, start + written);
    await writeFully(file, written > 0 ? head : [...head, ...pieces], 0);
    await file.datasync();
  } finally {
    await file.close();
  }
}

async function writeFully(file: WritableFile, pieces: Uint8Array[], at: number): Promise<void> {
  if (pieces.length === 0) return;
  const { bytesWritten } = await file.writev(pieces, at);
  if (bytesWritten === pieces.reduce((total, { length }) => total + length, 0)) return;
  if (bytesWritten === 0) throw new Error('the disk takes no more bytes');
  await writeFully(file, [Buffer.concat(pieces).subarray(bytesWritten)], at + bytesWritten);
}

/** Reads a replica back whole. A read error is thrown: it does not show that the replica is corrupt. */
export async function inspect(
  disk: Disk,
  path: string,
  id: ChunkId,
  afterReading?: (bytes: number) => Promise<void>,
): Promise<ReplicaFinding> {
  let file: ChunkFile | undefined;
  try {
    file = await ChunkFile.open(path, id, disk);
    const { size } = file.chunk;
    for await (const piece of verified(file.chunk, 0, size, await file.read(0, size))) {
      await afterReading?.(piece.length);
    }
    return 'good';
  } catch (error) {
    if (codeOf(error) === 'ECORRUPT') return 'corrupt';
    if (codeOf(error) === 'ENOENT') return 'absent';
    throw error;
  } finally {
    await file?.close();
  }
}
