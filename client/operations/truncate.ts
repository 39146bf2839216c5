import { codeOf, HyraxError } from '../../protocol/errors.ts';
import type { OpenFile } from '../../protocol/storage.ts';
import type { Client } from '../client.ts';
import type { Upload } from '../upload.ts';

const TRIES = 5;

/** Shortens a file in one step. Chunks never change, so one that is cut is written anew. */
export async function truncate(client: Client, path: string, length: number): Promise<void> {
  const upload = client.upload();
  try {
    for (let tries = 0; tries < TRIES; tries++) {
      if (await attempt(client, upload, await client.open(path), length)) return;
    }
    throw new HyraxError('EAGAIN', `\`${path}' keeps being replaced by another writer. Try again`);
  } finally {
    await upload.release();
  }
}

/** Returns false if another writer came first. */
async function attempt(
  client: Client,
  upload: Upload,
  file: OpenFile,
  length: number,
): Promise<boolean> {
  const request = { lease: upload.lease, path: file.path, length };
  let start = 0;
  for (const { id, size } of file.chunks) {
    if (start < length && length < start + size) {
      const layout = { chunkSize: size, replication: file.replication };
      try {
        const [chunk] = (await upload.write(client.read(file, start, length), layout)).chunks;
        return await client.namenode('truncate', { ...request, tail: { of: id, chunk } });
      } catch (error) {
        if (codeOf(error) === 'ENOENT') return false;
        throw error;
      }
    }
    start += size;
  }
  return client.namenode('truncate', request);
}
