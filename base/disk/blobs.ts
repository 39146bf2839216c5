import { createHash, randomUUID } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { HyraxError } from '../../protocol/errors.ts';
import { type BlobId, INLINE_BLOB } from '../../protocol/jobs.ts';
import { MAX_BLOB_BYTES } from '../../protocol/limits.ts';
import { formatSize } from '../units.ts';

export function blobIdOf(bytes: Uint8Array): BlobId {
  return createHash('sha256').update(bytes).digest('hex');
}

export function inlineBlob(bytes: Uint8Array): BlobId {
  return INLINE_BLOB + Buffer.from(bytes).toString('base64');
}

export function isStored(id: BlobId): boolean {
  return !id.startsWith(INLINE_BLOB);
}

export function inlineBytes(id: BlobId): Buffer {
  return Buffer.from(id.slice(INLINE_BLOB.length), 'base64');
}

/** Saves a blob, which appears under its path only if it is whole and matches its id. */
export async function saveBlob(
  path: string,
  id: BlobId,
  source: AsyncIterable<Buffer>,
  { sync }: { sync: boolean },
): Promise<void> {
  const draft = `${path}.${randomUUID()}`;
  const hash = createHash('sha256');
  async function* measured(): AsyncGenerator<Buffer> {
    let size = 0;
    for await (const piece of source) {
      size += piece.length;
      if (size > MAX_BLOB_BYTES) throw blobTooLarge();
      hash.update(piece);
      yield piece;
    }
  }
  await mkdir(dirname(path), { recursive: true });
  try {
    await pipeline(measured, createWriteStream(draft, { mode: 0o600, flush: sync }));
    if (hash.digest('hex') !== id) throw new HyraxError('ECORRUPT', `blob ${id} arrived damaged`);
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true });
    throw error;
  }
}

export function blobTooLarge(): HyraxError {
  return new HyraxError(
    'ELIMIT',
    `a broadcast value, a partition given to parallelize, or a job's code may be at most ${formatSize(MAX_BLOB_BYTES)}. Put the data in a file`,
  );
}
