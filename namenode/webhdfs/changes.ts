// The operations that change the namespace, by HDFS's rules where those are not POSIX's.
import { posix } from 'node:path';
import { RemoteException } from '../../base/webhdfs/errors.ts';
import { checkNewPath, invalid, plainPath } from '../../base/webhdfs/request.ts';
import { MAX_BATCH, MAX_REPLICATION, MAX_TIME_MS } from '../../protocol/limits.ts';
import { childPath, pathError } from '../../protocol/paths.ts';
import type { Attributes } from '../../protocol/storage.ts';
import { type Call, change, find, get, getFile, type Operations, sessionOf } from './operation.ts';

export const changes: Operations = {
  'PUT MKDIRS': (call) => {
    const { namenode, asked, who } = call;
    const mode = asked.permission();
    checkNewPath(asked.path);
    return change(call, () => {
      const isNew = !find(call);
      namenode.metadata.namespace.mkdir(asked.path, true, who);
      if (isNew) set(call, { mode });
      return { boolean: true };
    });
  },

  'PUT RENAME': (call) => {
    const to = plainPath(call.asked.required('destination'));
    const options = call.asked.choices('renameoptions', ['NONE', 'OVERWRITE', 'TO_TRASH']);
    checkNewPath(to);
    return change(call, () => {
      if (options.length === 0) return { boolean: move(call, to) };
      rename(call, to, options.includes('OVERWRITE'));
      // Hadoop sends nothing here, but HdfsCLI reads this.
      return { boolean: true };
    });
  },

  'DELETE DELETE': (call) => {
    const { namenode, asked, who } = call;
    const { inodes, namespace } = namenode.metadata;
    const recursive = asked.flag('recursive');
    return change(call, () => {
      const entry = find(call);
      if (entry?.path === '/' && !recursive && !inodes.isEmpty(entry.inode.id)) {
        throw pathError('ENOTEMPTY', '/');
      }
      if (!entry || entry.path === '/') return { boolean: false };
      namespace.remove(asked.path, recursive, who);
      return { boolean: true };
    });
  },

  'POST CONCAT': (call) => {
    const { namenode, asked, who } = call;
    const sources = asked.text('sources')?.split(',').map(plainPath) ?? [];
    if (sources.length > MAX_BATCH) invalid('sources', `there may be at most ${MAX_BATCH}`);
    return change(call, () => {
      const fault = faultInConcat(call, sources);
      if (fault) throw new RemoteException('HadoopIllegalArgumentException', `concat: ${fault}`);
      namenode.metadata.files.concat(asked.path, sources, who);
    });
  },

  'PUT SETREPLICATION': async (call) => {
    const replication =
      call.asked.integer('replication', 1, MAX_REPLICATION) ?? (await sessionOf(call)).replication;
    return change(call, () => {
      const isFile = find(call)?.inode.type === 'file';
      if (isFile) set(call, { replication });
      return { boolean: isFile };
    });
  },

  'PUT SETQUOTA': (call) => {
    const { namenode, asked, who } = call;
    // -1 clears a quota, and Java's largest long leaves it as it is.
    const [nameQuota, spaceQuota] = ['namespacequota', 'storagespacequota']
      .map((name) => asked.integer(name, -1) ?? Number.POSITIVE_INFINITY)
      .map((quota) => (quota === -1 ? null : Number.isSafeInteger(quota) ? quota : undefined));
    if (nameQuota === 0) invalid('namespacequota', 'a folder counts itself, so it must not be 0');
    const quotas = { nameQuota, spaceQuota };
    return change(call, () => {
      if (get(call).inode.type === 'file') {
        const { message } = pathError('ENOTDIR', asked.path);
        throw new RemoteException('PathIsNotDirectoryException', message);
      }
      namenode.metadata.namespace.setQuotas(asked.path, quotas, who);
    });
  },

  'PUT SETPERMISSION': (call) => {
    const mode = call.asked.permission() ?? 0o755;
    return change(call, () => set(call, { mode }));
  },

  'PUT SETOWNER': (call) => {
    const [owner, group] = [call.asked.principal('owner'), call.asked.principal('group')];
    if (!owner && !group) invalid('owner', 'an owner, a group or both are required');
    return change(call, () => set(call, { owner, group }));
  },

  'PUT SETTIMES': (call) => {
    const [modifiedMs, accessedMs] = ['modificationtime', 'accesstime']
      .map((name) => call.asked.integer(name, -1, MAX_TIME_MS))
      .map((ms) => (ms === -1 ? undefined : ms));
    return change(call, () => set(call, { modifiedMs, accessedMs }));
  },
};

function set({ namenode, asked, who }: Call, attributes: Attributes): void {
  namenode.metadata.namespace.setAttributes(asked.path, attributes, who);
}

/** HDFS's plain rename: it moves into a folder, replaces nothing, and answers false, not why. */
function move(call: Call, destination: string): boolean {
  const { path: from } = call.asked;
  const source = find(call);
  if (!source || from === '/') return false;
  const isFolder = (path: string): boolean => find(call, path)?.inode.type === 'directory';
  const to = isFolder(destination) ? childPath(destination, source.inode.name) : destination;
  if (to === from) return true;
  if (to.startsWith(`${from}/`) || find(call, to) || !isFolder(posix.dirname(to))) return false;
  call.namenode.metadata.namespace.rename(from, to, false, call.who);
  return true;
}

function rename(call: Call, to: string, overwrite: boolean): void {
  const { path: from, inode } = get(call);
  const target = find(call, to)?.inode;
  const refuse = (why: string): never => {
    throw new RemoteException('IOException', `${from} cannot be renamed to ${to}: ${why}`);
  };
  if (to === from) throw pathError('EEXIST', to);
  if (from === '/' || to === '/') refuse('the root stays where it is');
  if (to.startsWith(`${from}/`)) refuse('that is inside it');
  if (target && target.type !== inode.type) refuse('one is a file and the other a directory');
  call.namenode.metadata.namespace.rename(from, to, overwrite, call.who);
}

function faultInConcat(call: Call, sources: string[]): string | undefined {
  const target = getFile(call, 'write');
  if (sources.length === 0) return 'there are no sources';
  if (new Set([target.path, ...sources]).size <= sources.length) return 'a file is named twice';
  for (const source of sources) {
    const { size, chunkSize } = getFile(call, 'read', source).inode;
    if (posix.dirname(source) !== posix.dirname(target.path)) {
      return `${source} is not in the directory of ${target.path}`;
    }
    if (size === 0) return `${source} is empty`;
    if (chunkSize > target.inode.chunkSize) return `${source} has larger blocks than the target`;
  }
  return undefined;
}
