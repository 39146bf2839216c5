// Input that lies on another cluster, and is read from there by each task.
import { parseRemotePath } from '../../client/hdfs/remote-address.ts';
import { RemoteHdfs } from '../../client/hdfs/remote-hdfs.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { filesAt } from './matching.ts';
import type { InputFile } from './splits.ts';

export async function findRemotely(url: string): Promise<InputFile[]> {
  const { endpoint, path: pattern } = parseRemotePath(url);
  const hdfs = new RemoteHdfs(endpoint);
  const found = await filesAt(hdfs, pattern).catch((error: unknown) => {
    if (!(error instanceof HyraxError)) throw error;
    // Errors from matching open with the bare path, which would pass for one in our cluster.
    throw new HyraxError(error.code, error.message.replace(/^`(?=\/)/, `\`${endpoint.origin}`));
  });
  return found.map(({ path, size, modifiedMs, fileId, chunkSize }) => ({
    path: hdfs.urlOf(path),
    size,
    chunks: [],
    remote: { endpoint, version: { path, size, modifiedMs, fileId }, blockSize: chunkSize },
  }));
}
