// The calls behind the dashboard. They are its own, and may change with any release.
import { z } from 'zod';
import { type DescribedEntry, NODE_FAULTS } from './events.ts';
import { call } from './rpc.ts';
import { CHUNK_ID } from './storage.ts';
import type {
  ClusterView,
  FileView,
  FolderView,
  JobRow,
  JobView,
  Preview,
  TrashView,
  Viewer,
} from './views.ts';

const path = z.string();
const count = z.int().min(0);

export const dashboardCalls = {
  viewer: call(z.object({})).returns<Viewer>(),
  cluster: call(z.object({})).returns<ClusterView>(),
  /** The entries after that serial, oldest first. */
  events: call(z.object({ after: z.number() })).returns<DescribedEntry[]>(),

  /** A folder's entries after a name, or a file's chunks from an index on. */
  browse: call(z.object({ path, after: z.string().default(''), from: count.default(0) })).returns<
    FolderView | FileView
  >(),
  preview: call(z.object({ path })).returns<Preview>(),
  /** A code for one download, since a browser sends no token with a link. */
  downloadCode: call(z.object({ path })).returns<string>(),
  /** Throws what an upload would, before the browser sends all of its bytes. */
  checkUpload: call(z.object({ path, overwrite: z.boolean() })).returns(),

  trash: call(z.object({ before: count.optional() })).returns<TrashView>(),
  restore: call(z.object({ id: count, path, target: path.optional() })).returns(),

  /** Newest first. */
  jobs: call(z.object({ before: count.optional() })).returns<{
    jobs: JobRow[];
    hasMore: boolean;
  }>(),
  job: call(z.object({ id: count })).returns<JobView>(),
  killJob: call(z.object({ id: count })).returns(),

  fault: call(
    z.discriminatedUnion('action', [
      z.object({ action: z.enum(NODE_FAULTS), node: z.string() }),
      z.object({ action: z.literal('addNode') }),
      z.object({ action: z.literal('corrupt'), chunk: z.string().regex(CHUNK_ID) }),
    ]),
  ).returns(),
};

export type DashboardCalls = typeof dashboardCalls;
