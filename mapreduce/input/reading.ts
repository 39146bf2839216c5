import type { Client } from '../../client/client.ts';
import type { InputFile } from './splits.ts';

/** Bytes `start` to `end` of an input file, wherever it is. Nothing is fetched before it is asked for. */
export async function* readInput(
  client: Client,
  file: InputFile,
  start = 0,
  end = file.size,
  scratch?: Buffer,
): AsyncGenerator<Buffer> {
  const { remote, offset = 0 } = file;
  if (!remote)
    return yield* client.read(file, offset + start, offset + Math.min(end, file.size), scratch);
  const { RemoteHdfs } = await import('../../client/hdfs/remote-hdfs.ts');
  for await (const piece of new RemoteHdfs(remote.endpoint).read(remote.version, start, end)) {
    client.chunks.bytesRead.remote += piece.length;
    yield piece;
  }
}
