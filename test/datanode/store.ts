// The real chunk store, on a fragile disk.
import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { ChunkStore } from '../../datanode/chunk-store.ts';
import { verified } from '../../protocol/chunk-format.ts';
import { SHARDS } from '../../protocol/storage.ts';
import { seededBytes } from '../support/world.ts';
import type { FragileDisk } from './fragile-disk.ts';

export function chunkOf(seed: number, size = 100_000) {
  const id = createHash('md5').update(String(seed)).digest('hex');
  return { id, size, bytes: seededBytes(size, seed) };
}

export type Chunk = ReturnType<typeof chunkOf>;

export async function storeOn(disk: FragileDisk, reserveBytes = 0) {
  const findings: string[] = [];
  const observer = (_chunk: string, is: string) => findings.push(is);
  const store = new ChunkStore({ dir: '/', disk: disk.mount(), reserveBytes, observer });
  await store.prepare();
  return {
    store,
    findings,
    write: (chunk: Chunk) => store.write(chunk, Readable.from([chunk.bytes])),
    async holds(chunk: Chunk) {
      const file = await store.open(chunk.id);
      const bytes = await buffer(verified(chunk, 0, chunk.size, await file.read(0, chunk.size)));
      return bytes.equals(chunk.bytes);
    },
    async listed(kind: 'good' | 'corrupt' = 'good') {
      const ids: string[] = [];
      for (let shard = 0; shard < SHARDS; shard++) ids.push(...(await store.list(shard))[kind]);
      return ids;
    },
  };
}

/** Flips a bit of a replica, counting from its end if `at` is negative. */
export function damage(disk: FragileDisk, { id }: Chunk, at = -1) {
  const [, bytes] = disk.files().find(([path]) => path.includes(id)) as [string, Buffer];
  bytes[at < 0 ? bytes.length + at : at] ^= 1;
}
