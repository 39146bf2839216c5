// A disk in memory that keeps only the promises that POSIX makes, and fails on request.
import { basename, dirname } from 'node:path';
import { setImmediate as turn } from 'node:timers/promises';
import type { Disk } from '../../datanode/disk.ts';

interface File {
  bytes: Buffer;
  synced: Buffer;
}

interface Folder {
  names: Map<string, File | Folder>;
  synced: Map<string, File | Folder>;
}

export function systemError(code: string) {
  return Object.assign(new Error(code), { code });
}

const newFolder = (): Folder => ({ names: new Map(), synced: new Map() });

export class FragileDisk {
  capacityBytes = 1e9;
  /** What the disk claims to have free, if it lies, as when another program takes the room. */
  claimedFreeBytes: number | undefined;
  mostBytesPerWrite = Number.POSITIVE_INFINITY;
  /** Called before every operation. It may throw, or cut the power. */
  before: (operation: string, path: string) => void = () => {};
  readonly #root = newFolder();
  #life = 0;

  /** Ends the process that has the disk mounted. What it had not synced stays in the cache. */
  killProcess() {
    this.#life++;
  }

  /** Each thing that was not synced is lost, unless `survives` says that it got there by luck. */
  cutPower(survives = () => false) {
    this.killProcess();
    const revert = (entry: File | Folder) => {
      if ('bytes' in entry) {
        entry.bytes = entry.synced = Buffer.from(survives() ? entry.bytes : entry.synced);
        return;
      }
      for (const name of new Set([...entry.names.keys(), ...entry.synced.keys()])) {
        const kept = (survives() ? entry.names : entry.synced).get(name);
        if (kept) entry.names.set(name, kept);
        else entry.names.delete(name);
      }
      entry.synced = new Map(entry.names);
      entry.names.forEach(revert);
    };
    revert(this.#root);
  }

  /** Every file's path and bytes, which a test may damage. */
  files(folder = this.#root, path = ''): [string, Buffer][] {
    return [...folder.names].flatMap(([name, entry]): [string, Buffer][] =>
      'bytes' in entry ? [[`${path}/${name}`, entry.bytes]] : this.files(entry, `${path}/${name}`),
    );
  }

  /** The disk as one process sees it. Once that process is gone, it can do nothing more. */
  mount(): Disk {
    const life = this.#life;
    const perform = async <Result>(operation: string, path: string, act: () => Result) => {
      await turn();
      if (life === this.#life) this.before(operation, path);
      if (life !== this.#life) throw systemError('EGONE');
      return act();
    };
    const parentOf = (path: string) => (this.#find(dirname(path)) as Folder).names;
    return {
      open: (path) =>
        perform('open', path, () => {
          const file = this.#find(path) as File;
          return {
            read: (buffer, offset, length, position) =>
              perform('read', path, () => ({
                bytesRead: file.bytes.subarray(position, position + length).copy(buffer, offset),
              })),
            close: async () => {},
          };
        }),
      create: (path) =>
        perform('create', path, () => {
          const file = { bytes: Buffer.alloc(0), synced: Buffer.alloc(0) };
          parentOf(path).set(basename(path), file);
          return {
            writev: (pieces, position) =>
              perform('write', path, () => this.#write(file, Buffer.concat(pieces), position)),
            datasync: () =>
              perform('sync', path, () => {
                file.synced = Buffer.from(file.bytes);
              }),
            close: async () => {},
          };
        }),
      rename: (from, to) =>
        perform('rename', from, () => {
          parentOf(to).set(basename(to), this.#find(from));
          parentOf(from).delete(basename(from));
        }),
      remove: (path) =>
        perform('remove', path, () => {
          if (!parentOf(path).delete(basename(path))) throw systemError('ENOENT');
        }),
      makeFolder: (path) =>
        perform('makeFolder', path, () => {
          if (!parentOf(path).has(basename(path))) parentOf(path).set(basename(path), newFolder());
        }),
      syncFolder: (path) =>
        perform('syncFolder', path, () => {
          const folder = this.#find(path) as Folder;
          folder.synced = new Map(folder.names);
        }),
      list: (path) => perform('list', path, () => [...(this.#find(path) as Folder).names.keys()]),
      space: (path) =>
        perform('space', path, () => ({
          capacityBytes: this.capacityBytes,
          freeBytes: this.claimedFreeBytes ?? this.#freeBytes(),
        })),
    };
  }

  #freeBytes() {
    return this.files().reduce((free, [, bytes]) => free - bytes.length, this.capacityBytes);
  }

  #write(file: File, bytes: Buffer, position: number) {
    const room = file.bytes.length + this.#freeBytes() - position;
    if (room <= 0) throw systemError('ENOSPC');
    const bytesWritten = Math.min(bytes.length, room, this.mostBytesPerWrite);
    const length = Math.max(file.bytes.length, position + bytesWritten);
    file.bytes = Buffer.concat([file.bytes], length);
    bytes.copy(file.bytes, position, 0, bytesWritten);
    return { bytesWritten };
  }

  #find(path: string) {
    let entry: File | Folder | undefined = this.#root;
    for (const name of path.split('/').filter(Boolean)) {
      entry = entry && 'names' in entry ? entry.names.get(name) : undefined;
    }
    if (!entry) throw systemError('ENOENT');
    return entry;
  }
}
