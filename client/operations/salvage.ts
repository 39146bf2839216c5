import { posix } from 'node:path';
import type { CheckedFile } from '../../protocol/storage.ts';
import type { Client } from '../client.ts';
import type { Content } from '../upload.ts';

const LOST_AND_FOUND = '/lost+found';

/**
 * Copies the chunks of a damaged file that have a good replica into a folder under /lost+found,
 * each as a file named after its offset. Returns the folder.
 */
export async function salvage(client: Client, file: CheckedFile): Promise<string> {
  const folder = posix.join(LOST_AND_FOUND, file.path);
  if (!(await client.find(LOST_AND_FOUND))) {
    await client.namenode('mkdir', { path: LOST_AND_FOUND });
    // What is found there may have been private.
    await client.namenode('setAttributes', { changes: [{ path: LOST_AND_FOUND, mode: 0o700 }] });
  }
  const upload = client.upload();
  try {
    const files: (Content & { name: string })[] = [];
    let offset = 0;
    for (const chunk of file.chunks) {
      const name = String(offset).padStart(String(file.size).length, '0');
      offset += chunk.size;
      if (chunk.nodes.length > 0) {
        const layout = { chunkSize: chunk.size, replication: file.replication };
        files.push({ name, ...(await upload.write(client.chunks.read(chunk), layout)) });
      }
    }
    await client.namenode('publish', { lease: upload.lease, path: folder, files });
  } finally {
    await upload.release();
  }
  return folder;
}
