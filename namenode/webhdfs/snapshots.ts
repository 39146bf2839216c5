// The operations on snapshots.
import { posix } from 'node:path';
import { MAX_SNAPSHOTS } from '../../protocol/limits.ts';
import { childPath, SNAPSHOT_FOLDER } from '../../protocol/paths.ts';
import { notSnapshottable } from '../snapshots/snapshots.ts';
import { type Call, get, type Operations } from './operation.ts';
import { fileStatus, listable } from './queries.ts';

export const snapshots: Operations = {
  'PUT ALLOWSNAPSHOT': (call) => allow(call, true),

  'PUT DISALLOWSNAPSHOT': (call) => allow(call, false),

  'PUT CREATESNAPSHOT': async ({ namenode, asked, who }) => {
    const request = { path: asked.path, name: asked.text('snapshotname') };
    return { Path: await namenode.handlers.createSnapshot(request, who) };
  },

  'PUT RENAMESNAPSHOT': async ({ namenode, asked, who }) => {
    const [from, to] = [asked.required('oldsnapshotname'), asked.required('snapshotname')];
    await namenode.handlers.renameSnapshot({ path: asked.path, from, to }, who);
  },

  'DELETE DELETESNAPSHOT': async ({ namenode, asked, who }) => {
    const name = asked.required('snapshotname');
    await namenode.handlers.deleteSnapshot({ path: asked.path, name }, who);
  },

  'GET GETSNAPSHOTDIFF': async ({ namenode, asked, who }) => {
    const [from, to] = [asked.text('oldsnapshotname') ?? '', asked.text('snapshotname') ?? ''];
    const differences = await namenode.handlers.snapshotDiff({ path: asked.path, from, to }, who);
    const diffList = differences.map((difference) => ({
      type: difference.type,
      sourcePath: difference.path,
      targetPath: difference.type === 'RENAME' ? difference.target : undefined,
    }));
    return {
      SnapshotDiffReport: {
        snapshotRoot: asked.path,
        fromSnapshot: from,
        toSnapshot: to,
        diffList,
      },
    };
  },

  'GET GETSNAPSHOTTABLEDIRECTORYLIST': async (call) => ({
    SnapshottableDirectoryList: (await call.namenode.handlers.snapshottable({}, call.who)).map(
      ({ path, snapshots: snapshotNumber }) => ({
        dirStatus: fileStatus(call, get(call, path).inode),
        parentFullPath: path === '/' ? '' : posix.dirname(path),
        snapshotNumber,
        snapshotQuota: MAX_SNAPSHOTS,
      }),
    ),
  }),

  'GET GETSNAPSHOTLIST': (call) => {
    const { inodes } = call.namenode.metadata;
    const folder = get(call);
    if (!inodes.holderOf(folder.inode.id)) throw notSnapshottable(folder.path);
    const path = childPath(folder.path, SNAPSHOT_FOLDER);
    const made = [...inodes.eachChild(listable(call, path).id)];
    return {
      SnapshotList: made.map((inode) => ({
        dirStatus: fileStatus(call, inode),
        fullPath: childPath(path, inode.name),
        // Java reads this as 32 bits.
        snapshotID: inode.id % 2 ** 31,
        deletionStatus: 'ACTIVE',
      })),
    };
  },
};

async function allow({ namenode, asked, who }: Call, allow: boolean): Promise<void> {
  await namenode.handlers.allowSnapshots({ path: asked.path, allow }, who);
}
