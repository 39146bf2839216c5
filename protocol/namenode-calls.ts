import { z } from 'zod';
import {
  MAX_BATCH,
  MAX_CHUNK_BYTES,
  MAX_CHUNKS_PER_FILE,
  MAX_REPLICATION,
  MAX_TIME_MS,
} from './limits.ts';
import type { ListingPage } from './listing.ts';
import type { MasterStatus } from './masters.ts';
import { call, type Identity } from './rpc.ts';
import {
  CHUNK_ID,
  type ChunkLocation,
  type Difference,
  type Faults,
  type FileStatus,
  type FsckReport,
  type NodeStatus,
  type OpenFile,
  type Pipeline,
  type QuotaUsage,
  type SafeMode,
  type TrashEntry,
  type TrashTotals,
} from './storage.ts';
import { PRINCIPAL } from './tokens.ts';

const path = z.string();
const flag = z.boolean().default(false);
/** Chosen by the writer. It holds the chunks that are written but not yet part of a file. */
const lease = z.string().regex(/^[ -~]{1,64}$/);
const chunkId = z.string().regex(CHUNK_ID);
const chunkSize = z.int().min(1).max(MAX_CHUNK_BYTES);
const replication = z.int().min(1).max(MAX_REPLICATION);
const nodeIds = z.array(z.string()).default([]);
const chunk = z.object({ id: chunkId, size: chunkSize });
const chunks = z.array(chunk).max(MAX_CHUNKS_PER_FILE);
/** Only finds out whether the change would be refused. */
const trial = flag;
export const principal = z
  .string()
  .regex(
    PRINCIPAL,
    'a name is up to 64 letters, digits and . _ @ -, and starts with none of . @ -',
  );
const mode = z.int().min(0).max(0o1777);
const time = z.int().min(0).max(MAX_TIME_MS);
const content = { chunks, chunkSize, replication };

export interface Session extends Pick<Identity, 'user' | 'admin'> {
  home: string;
  chunkSize: number;
  replication: number;
}

export const namenodeCalls = {
  session: call(z.object({})).returns<Session>(),

  stat: call(z.object({ path })).returns<FileStatus>(),
  /** Throws unless the caller has all these rights. */
  access: call(z.object({ path, rights: z.array(z.enum(['read', 'write', 'enter'])) })).returns(),
  /** One page of a folder's children, in order of name. */
  list: call(z.object({ path, after: z.string().default('') })).returns<ListingPage>(),
  open: call(z.object({ paths: z.array(path).max(MAX_BATCH) })).returns<OpenFile[]>(),
  /** A chunk that no longer exists has no location. */
  locate: call(z.object({ chunks: z.array(chunkId).max(MAX_BATCH) })).returns<
    (ChunkLocation | null)[]
  >(),

  mkdir: call(z.object({ path, parents: flag })).returns(),
  rename: call(z.object({ from: path, to: path, overwrite: flag })).returns(),
  remove: call(z.object({ path, recursive: flag, skipTrash: flag })).returns(),
  /** Makes all of the changes, or none. */
  setAttributes: call(
    z.object({
      changes: z
        .array(
          z.object({
            path,
            mode: mode.optional(),
            owner: principal.optional(),
            group: principal.optional(),
            replication: replication.optional(),
            modifiedMs: time.optional(),
            accessedMs: time.optional(),
          }),
        )
        .max(MAX_BATCH),
    }),
  ).returns(),
  /** Moves the content of the sources to the end of a file, and removes them. No byte is copied. */
  concat: call(z.object({ path, sources: z.array(path).min(1).max(MAX_BATCH) })).returns(),

  usage: call(z.object({ path })).returns<QuotaUsage>(),
  /** A quota that is left out stays, and one that is null is cleared. */
  setQuotas: call(
    z.object({ path, nameQuota: z.int().min(1).nullish(), spaceQuota: z.int().min(0).nullish() }),
  ).returns(),

  /** One page of what the caller has removed at or below a path, newest first. `before` is an id. */
  listTrash: call(z.object({ path, before: z.int().optional() })).returns<TrashEntry[]>(),
  /** Brings back the newest thing that was at a path, or the one in the entry `id`. */
  restore: call(z.object({ path, target: path.optional(), id: z.int().optional() })).returns(),
  emptyTrash: call(z.object({ everybody: flag })).returns(),
  trashTotals: call(z.object({})).returns<TrashTotals>(),

  allowSnapshots: call(z.object({ path, allow: z.boolean() })).returns(),
  /** Returns the path of the snapshot. */
  createSnapshot: call(z.object({ path, name: z.string().optional() })).returns<string>(),
  renameSnapshot: call(z.object({ path, from: z.string(), to: z.string() })).returns(),
  deleteSnapshot: call(z.object({ path, name: z.string() })).returns(),
  /** The name '' stands for the folder as it is now. */
  snapshotDiff: call(z.object({ path, from: z.string(), to: z.string() })).returns<Difference[]>(),
  /** The caller's folders that allow snapshots. */
  snapshottable: call(z.object({})).returns<(FileStatus & { snapshots: number })[]>(),

  /** Names new chunks and says where to write them. `checksum` is that of the checksum table. */
  allocate: call(
    z.object({
      lease,
      chunks: z
        .array(z.object({ size: chunkSize, checksum: z.uint32(), replication }))
        .max(MAX_BATCH),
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
      files: z
        .array(
          z.object({ path, ...content, permission: mode.optional(), modifiedMs: time.optional() }),
        )
        .max(MAX_BATCH),
      mode: z.enum(['create', 'overwrite', 'append']),
      parents: flag,
      release: flag,
      trial,
    }),
  ).returns(),
  /**
   * Shortens a file. If the new end falls inside a chunk, `tail` is a written copy of that
   * chunk's start. Returns false, and changes nothing, if it is the copy of some other chunk.
   */
  truncate: call(
    z.object({
      lease,
      path,
      length: z.int().min(0),
      tail: z.object({ of: chunkId, chunk }).optional(),
    }),
  ).returns<boolean>(),
  /** Makes a whole folder of files appear, or take the place of what is there, in one step. */
  publish: call(
    z.object({
      lease,
      path,
      files: z.array(z.object({ name: z.string().min(1), ...content })),
      overwrite: flag,
      trial,
    }),
  ).returns(),

  /** Checks one batch of a tree. While there is a `next`, it is the `after` of the next call. */
  fsck: call(z.object({ path, everyFile: flag, after: path.optional() })).returns<
    FsckReport & { next?: string }
  >(),
  cluster: call(z.object({})).returns<{
    master: { pid: number; dir: string };
    masters: MasterStatus[];
    safeMode: SafeMode;
    nodes: NodeStatus[];
  }>(),
  /** The faults of all chunks, counted without a walk of the tree. */
  health: call(z.object({})).returns<Faults & { chunks: number }>(),
};

export type NamenodeCalls = typeof namenodeCalls;
