// The operations that only look at the namespace.
import { pipeline } from 'node:stream/promises';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { invalid } from '../../base/webhdfs/request.ts';
import { MAX_BATCH, ROWS_PER_STEP } from '../../protocol/limits.ts';
import { accessTimeOf } from '../../protocol/storage.ts';
import type { Inode } from '../namespace/inodes.ts';
import { homeOf } from '../namespace/namespace.ts';
import { checkPermission } from '../namespace/permissions.ts';
import { type Call, get, type Operations, sessionOf } from './operation.ts';

const RIGHTS = ['read', 'write', 'enter'] as const;

export const queries: Operations = {
  'GET GETFILESTATUS': (call) => ({ FileStatus: fileStatus(call, get(call).inode, '') }),

  /** A folder of any size is sent a page at a time. */
  'GET LISTSTATUS': async (call) => {
    const top = listable(call);
    if (top.type === 'file') return { FileStatuses: { FileStatus: [fileStatus(call, top, '')] } };
    async function* json(): AsyncGenerator<string> {
      yield '{"FileStatuses":{"FileStatus":[';
      for (let after = ''; ; await nextTurn()) {
        const page = call.namenode.metadata.inodes.children(top.id, after, MAX_BATCH);
        if (page.length === 0) break;
        const entries = page.map((inode) => JSON.stringify(fileStatus(call, inode)));
        yield `${after && ','}${entries}`;
        after = page[page.length - 1].name;
      }
      yield ']}}';
    }
    await pipeline(json, call.response.setHeader('content-type', 'application/json'));
    return undefined;
  },

  'GET LISTSTATUS_BATCH': (call) => {
    const top = listable(call);
    const { inodes } = call.namenode.metadata;
    const page = inodes.children(top.id, call.asked.text('startafter') ?? '', MAX_BATCH);
    const FileStatus =
      top.type === 'file' ? [fileStatus(call, top, '')] : page.map((one) => fileStatus(call, one));
    const last = page.at(MAX_BATCH - 1);
    const remainingEntries = last ? inodes.countChildren(top.id, last.name) : 0;
    return {
      DirectoryListing: { partialListing: { FileStatuses: { FileStatus } }, remainingEntries },
    };
  },

  'GET GETCONTENTSUMMARY': async (call) => ({
    ContentSummary: { ...(await summarize(call)), ...quotasOf(call) },
  }),

  'GET GETQUOTAUSAGE': (call) => {
    const { names, space } = call.namenode.metadata.namespace.usage(call.asked.path, call.who);
    return {
      QuotaUsage: { fileAndDirectoryCount: names, spaceConsumed: space, ...quotasOf(call) },
    };
  },

  'GET CHECKACCESS': ({ namenode, asked, who }) => {
    const action = asked.required('fsaction');
    if (!/^[r-][w-][x-]$/.test(action)) invalid('fsaction', 'it must be like r-x');
    const rights = RIGHTS.filter((_, index) => action[index] !== '-');
    namenode.metadata.namespace.checkAccess(asked.path, rights, who);
    return undefined;
  },

  'GET GETHOMEDIRECTORY': ({ who }) => ({ Path: homeOf(who.user) }),

  'GET GETTRASHROOT': ({ who }) => ({ Path: `${homeOf(who.user)}/.Trash` }),

  'GET GETSTATUS': ({ namenode }) => {
    const FsStatus = { capacity: 0, used: 0, remaining: 0 };
    for (const node of namenode.datanodes.status().filter(({ isUp }) => isUp)) {
      FsStatus.capacity += node.capacityBytes;
      FsStatus.used += node.usedBytes;
      FsStatus.remaining += node.freeBytes;
    }
    return { FsStatus };
  },

  'GET GETSERVERDEFAULTS': async (call) => {
    const { chunkSize: blockSize, replication } = await sessionOf(call);
    // The rest tunes Hadoop's own protocol, so these are Hadoop's defaults.
    const unused = { bytesPerChecksum: 512, writePacketSize: 65_536, fileBufferSize: 4096 };
    // With an interval, Hadoop's client would move things to a trash folder of its own.
    const absent = { trashInterval: 0, encryptDataTransfer: false, keyProviderUri: '' };
    return { FsServerDefaults: { blockSize, replication, checksumType: 2, ...unused, ...absent } };
  },
};

function quotasOf(call: Call): object {
  const { nameQuota, spaceQuota } = call.namenode.metadata.inodes.usage.of(get(call).inode);
  return { quota: nameQuota ?? -1, spaceQuota: spaceQuota ?? -1, typeQuota: {} };
}

export function listable(call: Call, path = call.asked.path): Inode {
  const entry = get(call, path);
  if (entry.inode.type === 'directory') {
    checkPermission(call.who, 'read', entry);
    checkPermission(call.who, 'enter', entry);
  }
  return entry.inode;
}

export function fileStatus({ namenode }: Call, inode: Inode, pathSuffix = inode.name): object {
  const isFile = inode.type === 'file';
  return {
    accessTime: accessTimeOf(inode),
    blockSize: inode.chunkSize,
    childrenNum: isFile ? 0 : namenode.metadata.inodes.countChildren(inode.id),
    fileId: inode.id,
    group: inode.group,
    length: inode.size,
    modificationTime: inode.modifiedMs,
    owner: inode.owner,
    pathSuffix,
    permission: inode.mode.toString(8),
    replication: inode.replication,
    snapshotEnabled: !isFile && namenode.metadata.inodes.holderOf(inode.id) ? true : undefined,
    storagePolicy: 0,
    type: isFile ? 'FILE' : 'DIRECTORY',
  };
}

/** Counts in short steps, so it is no snapshot of a tree that changes meanwhile. */
async function summarize(
  call: Call,
): Promise<Record<'length' | 'fileCount' | 'directoryCount' | 'spaceConsumed', number>> {
  const totals = { length: 0, fileCount: 0, directoryCount: 0, spaceConsumed: 0 };
  const add = ({ type, size, replication }: Inode): void => {
    totals[type === 'file' ? 'fileCount' : 'directoryCount']++;
    totals.length += size;
    totals.spaceConsumed += size * replication;
  };
  const top = get(call);
  add(top.inode);
  for (const { inode } of call.namenode.metadata.tree.below(top, call.who)) {
    add(inode);
    if ((totals.fileCount + totals.directoryCount) % ROWS_PER_STEP === 0) await nextTurn();
  }
  return totals;
}
