// The two kinds of filesystem that a copy can be from or to.
import { posix } from 'node:path';
import { childPath } from '../../protocol/paths.ts';
import type { Attributes, FileStatus } from '../../protocol/storage.ts';
import type { Client } from '../client.ts';
import type { RemoteHdfs } from '../hdfs/remote-hdfs.ts';
import type { Tree } from '../paths/tree.ts';
import { type ByteSource, checkChunkCount, type Layout, type Upload } from '../upload.ts';
import { draftName } from './update.ts';

interface WriteSettings extends Partial<Layout> {
  size: number;
  overwrite: boolean;
  /** Given from the start, so that a private file is never open to others. */
  mode?: number;
  /** By default, the time of the write. */
  modifiedMs?: number;
  /** Under its final name from the start, where that makes a difference. */
  direct: boolean;
}

export interface CopyEnd extends Tree<FileStatus> {
  /** What comes before a path when it is shown. Two ends with the same are one filesystem. */
  origin: string;
  read(file: FileStatus): AsyncIterable<Uint8Array>;
  /** The file appears whole, or not at all. */
  write(path: string, content: ByteSource, settings: WriteSettings): Promise<void>;
  mkdir(path: string): Promise<void>;
  setAttributes(path: string, attributes: Omit<Attributes, 'replication'>): Promise<void>;
  /** Removes what unfinished writes have left. Returns what the user should be warned of. */
  close(): Promise<string | undefined>;
}

export function clusterEnd(client: Client): CopyEnd {
  let upload: Upload | undefined;
  return {
    origin: '',
    find: (path) => client.find(path),
    list: (path) => client.list(path),
    async *read({ path }) {
      yield* client.read(await client.open(path));
    },
    async write(path, content, settings) {
      upload ??= client.upload();
      const mode = settings.overwrite ? 'overwrite' : 'create';
      await upload.check(path, mode);
      const layout = await client.layout(settings);
      checkChunkCount(settings.size, layout.chunkSize);
      const written = await upload.write(content, layout);
      const { mode: permission, modifiedMs } = settings;
      await upload.commit([{ path, permission, modifiedMs, ...written }], { mode });
    },
    mkdir: (path) => client.namenode('mkdir', { path, parents: true }),
    setAttributes: (path, attributes) =>
      client.namenode('setAttributes', { changes: [{ path, ...attributes }] }),
    async close() {
      client.master.stopWaiting();
      await upload?.release();
      return upload?.warning;
    },
  };
}

export function remoteEnd(remote: RemoteHdfs): CopyEnd {
  const drafts = new Set<string>();
  const discard = (draft: string): Promise<unknown> =>
    remote.remove(draft).then(
      () => drafts.delete(draft),
      () => {},
    );
  return {
    origin: remote.endpoint.origin,
    find: (path) => remote.find(path),
    list: (path) => remote.list(path),
    read: (file) => remote.read(file),
    async write(path, content, settings) {
      const create = async (target: string): Promise<void> => {
        await remote.create(target, content, settings);
        await remote.setAttributes(target, { modifiedMs: settings.modifiedMs });
      };
      if (settings.direct) return create(path);
      const draft = childPath(posix.dirname(path), draftName());
      drafts.add(draft);
      try {
        await create(draft);
        await remote.rename(draft, path, settings);
        drafts.delete(draft);
      } catch (error) {
        await discard(draft);
        throw error;
      }
    },
    mkdir: (path) => remote.mkdirs(path),
    setAttributes: (path, attributes) => remote.setAttributes(path, attributes),
    async close() {
      await Promise.all([...drafts].map(discard));
      const left = [...drafts].map((draft) => remote.urlOf(draft));
      return left.length > 0 ? `these unfinished files may be left: ${left.join(' ')}` : undefined;
    },
  };
}
