import { z } from 'zod';
import { MAX_BATCH, MAX_CHUNK_BYTES, MAX_CHUNKS_PER_FILE, MAX_REPLICATION } from './limits.ts';
import { call, type Identity } from './rpc.ts';
import {
  CHUNK_ID,
  type ChunkLocation,
  type FileStatus,
  type FsckReport,
  type NodeStatus,
  type OpenFile,
  type Pipeline,
} from './storage.ts';

const path = z.string();
const flag = z.boolean().default(false);
/** Chosen by the writer. It holds the chunks that are written but not yet part of a file. */
const lease = z.string().min(1).max(64);
const chunkId = z.string().regex(CHUNK_ID);
const chunkSize = z.int().min(1).max(MAX_CHUNK_BYTES);
const replication = z.int().min(1).max(MAX_REPLICATION);
const nodeIds = z.array(z.string()).default([]);
const chunks = z.array(z.object({ id: chunkId, size: chunkSize })).max(MAX_CHUNKS_PER_FILE);
const content = { chunks, chunkSize, replication };

export interface Session extends Identity {
  home: string;
  chunkSize: number;
  replication: number;
}

export const namenodeCalls = {
  session: call(z.object({})).returns<Session>(),

  stat: call(z.object({ path })).returns<FileStatus>(),
  /** One page of a folder's children, in order of name. */
  list: call(z.object({ path, after: z.string().default('') })).returns<{
    entries: FileStatus[];
    more: boolean;
  }>(),
  open: call(z.object({ paths: z.array(path).max(MAX_BATCH) })).returns<OpenFile[]>(),
  /** A chunk that no longer exists has no location. */
  locate: call(z.object({ chunks: z.array(chunkId).max(MAX_BATCH) })).returns<
    (ChunkLocation | null)[]
  >(),

  mkdir: call(z.object({ path, parents: flag })).returns(),
  rename: call(z.object({ from: path, to: path, overwrite: flag })).returns(),
  remove: call(z.object({ path, recursive: flag })).returns(),

  /** Names new chunks, one for each replication given, and says where to write them. */
  allocate: call(
    z.object({
      lease,
      replications: z.array(replication).max(MAX_BATCH),
      near: z.string().optional(),
      avoid: nodeIds,
    }),
  ).returns<Pipeline[]>(),
  /** Other nodes for a chunk that its pipeline stored too few times. There may be none. */
  reroute: call(
    z.object({ lease, chunk: chunkId, count: replication, avoid: nodeIds }),
  ).returns<Pipeline>(),
  renew: call(z.object({ lease })).returns(),
  /** Ends a lease, and deletes the chunks that it still holds. */
  release: call(z.object({ lease })).returns(),
  /** Makes files of written chunks: all of them, or none. */
  commit: call(
    z.object({
      lease,
      files: z.array(z.object({ path, ...content })).max(MAX_BATCH),
      mode: z.enum(['create', 'overwrite', 'append']),
      parents: flag,
      release: flag,
    }),
  ).returns(),
  /** Makes a whole folder of files appear, or take the place of what is there, in one step. */
  publish: call(
    z.object({
      lease,
      path,
      files: z.array(z.object({ name: z.string().regex(/^[^/]+$/), ...content })),
      overwrite: flag,
      /** Only finds out whether it would be refused. */
      trial: flag,
    }),
  ).returns(),

  fsck: call(z.object({ path, everyFile: flag })).returns<FsckReport>(),
  cluster: call(z.object({})).returns<{
    master: { pid: number; dir: string };
    nodes: NodeStatus[];
  }>(),
};

export type NamenodeCalls = typeof namenodeCalls;
