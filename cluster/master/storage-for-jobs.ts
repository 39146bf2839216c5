import { createReadStream } from 'node:fs';
import type { Storage } from '../../mapreduce/scheduler/storage.ts';
import type { Namenode } from '../../namenode/namenode.ts';
import { IO_BYTES } from '../../protocol/limits.ts';
import { namenodeCalls } from '../../protocol/namenode-calls.ts';
import { type Caller, inProcess } from '../../protocol/rpc.ts';

const BLOB_CHUNK_BYTES = 16 * IO_BYTES;

/** With other masters, a job's blobs go to the nodes too, so that a later leader has them. */
export function storageForJobs(
  { handlers, metadata, datanodes }: Namenode,
  hasPeers: boolean,
): Storage {
  const as = (caller: Caller) => inProcess(namenodeCalls, handlers, caller);
  const copies: Storage['copies'] = {
    async write(owner, lease, path) {
      const { Upload } = await import('../../client/upload.ts');
      const source = createReadStream(path, { highWaterMark: IO_BYTES });
      const layout = { chunkSize: BLOB_CHUNK_BYTES, replication: 3 };
      return (await new Upload(as(owner), { lease }).write(source, layout)).chunks;
    },
    async *read(owner, chunks) {
      const { ChunkReader } = await import('../../client/chunk-reader.ts');
      yield* new ChunkReader(
        async (id) => (await as(owner)('locate', { chunks: [id] }))[0],
      ).readJoined(chunks);
    },
  };
  return {
    as,
    wasApplied: (caller) => metadata.transactions.wasApplied(caller),
    isExpected: (node) => datanodes.isLinked(node) || datanodes.safeMode === 'starting',
    copies: hasPeers ? copies : undefined,
  };
}
