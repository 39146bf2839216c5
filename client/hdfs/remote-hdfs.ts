import { posix } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { hangUp, unreachable } from '../../base/http/http-client.ts';
import { codeOf, HyraxError } from '../../protocol/errors.ts';
import { childPath, pathError } from '../../protocol/paths.ts';
import type { Attributes, FileStatus } from '../../protocol/storage.ts';
import type { Tree } from '../paths/tree.ts';
import type { RemoteEndpoint } from './remote-address.ts';
import { type Bytes, type Operation, perform, performForJson } from './remote-requests.ts';

/** One version of a file. Plain JSON. */
export interface RemoteFile extends Pick<FileStatus, 'path' | 'size' | 'modifiedMs'> {
  fileId?: number;
}

/** `path` is without the origin, and `chunkSize` is HDFS's block size. */
export type RemoteStatus = FileStatus & RemoteFile;

interface WireStatus {
  pathSuffix: string;
  type: string;
  length: number;
  owner: string;
  group: string;
  permission: string;
  modificationTime: number;
  accessTime: number;
  blockSize: number;
  replication: number;
  fileId?: number;
}

interface WireListing {
  partialListing: { FileStatuses: { FileStatus: WireStatus[] } };
  remainingEntries: number;
}

/** The waits before each new try of something that only reads. */
const PAUSES_MS = [50, 250, 1000];

/** A real HDFS, or anything else that speaks WebHDFS. Paths are absolute, without the origin. */
export class RemoteHdfs implements Tree<RemoteStatus> {
  readonly endpoint: RemoteEndpoint;

  constructor(endpoint: RemoteEndpoint) {
    this.endpoint = endpoint;
  }

  /** A path as users write it. */
  urlOf(path: string): string {
    return this.endpoint.origin + path;
  }

  async stat(path: string): Promise<RemoteStatus> {
    return statusOf(path, await this.#ask<WireStatus>('GETFILESTATUS', path, 'FileStatus'));
  }

  find(path: string): Promise<RemoteStatus | undefined> {
    return this.stat(path).catch((error: unknown) => {
      if (codeOf(error) === 'ENOENT') return undefined;
      throw error;
    });
  }

  /** A folder's children, in order of name. */
  async *list(path: string): AsyncGenerator<RemoteStatus> {
    for (let startAfter: string | undefined; ; ) {
      // Hadoop 3.5 passes over a parameter with a capital in its name.
      const page = await this.#ask<WireListing>('LISTSTATUS_BATCH', path, 'DirectoryListing', {
        startafter: startAfter,
      });
      const entries = page.partialListing.FileStatuses.FileStatus;
      if (entries.some(({ pathSuffix }) => pathSuffix === startAfter)) {
        throw new HyraxError('EIO', `\`${this.urlOf(path)}': its listing starts over at each page`);
      }
      for (const entry of entries) {
        const name = entry.pathSuffix;
        if (name === '') throw pathError('ENOTDIR', this.urlOf(path));
        // Such a name would lead a copy out of its destination.
        if (/^\.\.?$|\//.test(name)) {
          throw new HyraxError('EIO', `\`${this.urlOf(path)}' lists ${JSON.stringify(name)}`);
        }
        yield statusOf(childPath(path, name), entry);
      }
      if (!page.remainingEntries || entries.length === 0) return;
      startAfter = entries[entries.length - 1].pathSuffix;
    }
  }

  /**
   * Bytes `start` to `end` of that version of a file. Goes on where a connection was lost, and
   * throws ESTALE rather than give bytes of another version.
   */
  async *read(file: RemoteFile, start = 0, end = file.size): AsyncGenerator<Buffer> {
    const stop = Math.min(end, file.size);
    for (let offset = start, failures = 0; offset < stop; ) {
      try {
        for await (const piece of this.#readOnce(file, offset, stop - offset)) {
          offset += piece.length;
          failures = 0;
          yield piece;
        }
      } catch (error) {
        await this.#requireUnchanged(file);
        await pauseOrThrow(error, failures++);
      }
    }
    // A datanode looks up a long file's later blocks by its path, as it comes to them.
    if (start < stop) await this.#requireUnchanged(file);
  }

  async *#readOnce(file: RemoteFile, offset: number, length: number): AsyncGenerator<Buffer> {
    const parameters = { offset, length };
    const { path } = file;
    const body = await perform(this.endpoint, { method: 'GET', op: 'OPEN', path, parameters });
    let left = length;
    try {
      const pieces = body.iterator({ destroyOnReturn: false });
      // Together, since a connection that is lost takes with it what has not been read.
      const [first] = await Promise.all([pieces.next(), this.#requireUnchanged(file)]);
      for (let next = first; !next.done; next = await pieces.next()) {
        const wanted = (next.value as Buffer).subarray(0, left);
        left -= wanted.length;
        yield wanted;
        if (left === 0) return void (await pieces.return?.());
      }
      throw new Error('its reply ended early');
    } catch (error) {
      throw error instanceof HyraxError ? error : unreachable(this.urlOf(path), error);
    } finally {
      hangUp(body);
    }
  }

  async #requireUnchanged({ path, size, modifiedMs, fileId }: RemoteFile): Promise<void> {
    const now = await this.find(path);
    const isSame = now?.size === size && now.modifiedMs === modifiedMs;
    if (isSame && (fileId === undefined || now.fileId === fileId)) return;
    throw new HyraxError(
      'ESTALE',
      `\`${this.urlOf(path)}' was ${now ? 'changed' : 'removed'} while it was being read. Try again once nothing writes to it`,
    );
  }

  /**
   * Writes a file, and makes its parents. HDFS shows it at once and keeps what arrived of a write
   * that fails, so write under another name and rename.
   */
  async create(
    path: string,
    body: Bytes,
    settings: { overwrite?: boolean; chunkSize?: number; replication?: number; mode?: number } = {},
  ): Promise<void> {
    const parameters = {
      overwrite: settings.overwrite ?? false,
      blocksize: settings.chunkSize,
      replication: settings.replication,
      permission: settings.mode?.toString(8),
    };
    await this.#change({ method: 'PUT', op: 'CREATE', path, parameters, body });
  }

  /** Makes a folder and its parents, unless it is there. */
  async mkdirs(path: string): Promise<void> {
    if (await this.#attempt({ method: 'PUT', op: 'MKDIRS', path })) return;
    throw new HyraxError('EIO', `\`${this.urlOf(path)}' could not be made`);
  }

  /**
   * Gives exactly the name `to`, in one step: it never moves into a folder. `overwrite` replaces
   * a file with a file, or an empty folder with a folder.
   */
  async rename(from: string, to: string, { overwrite = false } = {}): Promise<void> {
    const parameters = { destination: to, renameoptions: overwrite ? 'OVERWRITE' : 'NONE' };
    try {
      await this.#change({ method: 'PUT', op: 'RENAME', path: from, parameters });
    } catch (error) {
      if (codeOf(error) === 'EEXIST') throw pathError('EEXIST', this.urlOf(to));
      if (codeOf(error) !== 'ENOENT' || !(await this.find(from))) throw error;
      throw pathError('ENOENT', this.urlOf(posix.dirname(to)));
    }
  }

  /** Returns whether there was something to remove. */
  remove(path: string, { recursive = false } = {}): Promise<boolean> {
    return this.#attempt({ method: 'DELETE', op: 'DELETE', path, parameters: { recursive } });
  }

  /** Sets the mode and the times, and then the owner and group, after which we may not change it. */
  async setAttributes(path: string, settings: Omit<Attributes, 'replication'>): Promise<void> {
    const { mode, modifiedMs, accessedMs, owner, group } = settings;
    const steps = {
      SETTIMES: { modificationtime: modifiedMs, accesstime: accessedMs },
      SETPERMISSION: { permission: mode?.toString(8) },
      SETOWNER: { owner, group },
    };
    for (const [op, parameters] of Object.entries(steps)) {
      if (Object.values(parameters).every((value) => value === undefined)) continue;
      await this.#change({ method: 'PUT', op, path, parameters });
    }
  }

  async #change(operation: Operation): Promise<void> {
    (await perform(this.endpoint, operation)).resume();
  }

  #attempt(operation: Operation): Promise<boolean> {
    return performForJson(this.endpoint, operation, 'boolean');
  }

  async #ask<Result>(
    op: string,
    path: string,
    field: string,
    parameters?: Operation['parameters'],
  ): Promise<Result> {
    for (let failures = 0; ; failures++) {
      try {
        return await performForJson(this.endpoint, { method: 'GET', op, path, parameters }, field);
      } catch (error) {
        await pauseOrThrow(error, failures);
      }
    }
  }
}

async function pauseOrThrow(error: unknown, failures: number): Promise<void> {
  const isTransient = codeOf(error) === 'EUNREACHABLE' || codeOf(error) === 'EAGAIN';
  if (!isTransient || failures >= PAUSES_MS.length) throw error;
  await sleep(PAUSES_MS[failures]);
}

function statusOf(path: string, wire: WireStatus): RemoteStatus {
  return {
    path,
    type: wire.type === 'DIRECTORY' ? 'directory' : 'file',
    size: wire.length,
    replication: wire.replication,
    chunkSize: wire.blockSize,
    owner: wire.owner,
    group: wire.group,
    mode: Number.parseInt(wire.permission, 8),
    modifiedMs: wire.modificationTime,
    accessedMs: wire.accessTime,
    fileId: wire.fileId,
  };
}
