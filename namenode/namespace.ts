import { HyraxError } from '../protocol/errors.ts';
import { MAX_BATCH, MAX_CHUNKS_PER_FILE } from '../protocol/limits.ts';
import { childPath, namesOf, pathError, pathOf } from '../protocol/paths.ts';
import type { Identity } from '../protocol/rpc.ts';
import type { ChunkRef, FileStatus, OpenFile } from '../protocol/storage.ts';
import type { ChunkRecords } from './chunk-records.ts';
import { type Inode, type Inodes, NO_PARENT, statusOf } from './inodes.ts';

export interface NewFile {
  path: string;
  chunks: ChunkRef[];
  chunkSize: number;
  replication: number;
}

/** A name in a folder, and what is there now. */
interface Place {
  path: string;
  folder: Inode;
  name: string;
  inode: Inode | undefined;
}

const FOLDER = { type: 'directory', size: 0, replication: 0, chunkSize: 0, mode: 0o755 } as const;

/** The tree of folders and files. A method that changes it must run inside a transaction. */
export class Namespace {
  readonly #inodes: Inodes;
  readonly #chunks: ChunkRecords;

  constructor(inodes: Inodes, chunks: ChunkRecords) {
    this.#inodes = inodes;
    this.#chunks = chunks;
  }

  createRoot({ user }: Identity): void {
    const ownership = { owner: user, group: 'supergroup', modifiedMs: Date.now() };
    this.#inodes.insert({ parent: NO_PARENT, name: '', ...FOLDER, ...ownership });
  }

  stat(path: string): FileStatus {
    const names = namesOf(path);
    return statusOf(this.#get(names), pathOf(names));
  }

  list(path: string, after: string): { entries: FileStatus[]; more: boolean } {
    const names = namesOf(path);
    const folder = this.#get(names);
    if (folder.type === 'file') throw pathError('ENOTDIR', path);
    const page = this.#inodes.children(folder.id, after, MAX_BATCH + 1);
    const entries = page
      .slice(0, MAX_BATCH)
      .map((inode) => statusOf(inode, childPath(pathOf(names), inode.name)));
    return { entries, more: page.length > MAX_BATCH };
  }

  open(path: string): OpenFile {
    const names = namesOf(path);
    const inode = this.#get(names);
    if (inode.type === 'directory') throw pathError('EISDIR', path);
    return { ...statusOf(inode, pathOf(names)), chunks: this.#chunks.ofFile(inode.id) };
  }

  /** A path and all that is below it. Folders have no chunks. */
  *walk(path: string): Generator<OpenFile> {
    const names = namesOf(path);
    for (const entry of this.#subtree(this.#get(names), pathOf(names))) {
      yield { ...statusOf(entry.inode, entry.path), chunks: this.#chunks.ofFile(entry.inode.id) };
    }
  }

  mkdir(path: string, parents: boolean, who: Identity): void {
    if (parents && namesOf(path).length === 0) return;
    const { folder, name, inode } = this.#place(path, parents ? who : undefined);
    if (!inode) this.#add(folder, name, FOLDER, who);
    else if (!parents || inode.type === 'file') throw pathError('EEXIST', path);
  }

  /** Makes a file of chunks staged under a lease, or adds them to one. */
  write(
    file: NewFile,
    how: { lease: string; mode: 'create' | 'overwrite' | 'append'; parents: boolean },
    who: Identity,
  ): void {
    const {
      folder,
      name,
      inode: old,
      path,
    } = this.#place(file.path, how.parents ? who : undefined);
    if (old && how.mode === 'create') throw pathError('EEXIST', path);
    if (old?.type === 'directory') throw pathError('EISDIR', path);
    if (old && how.mode === 'overwrite') this.#delete(old);

    const { chunks, chunkSize, replication } = file;
    const fresh = { type: 'file', size: 0, replication, chunkSize, mode: 0o644 } as const;
    const inode = old && how.mode === 'append' ? old : this.#add(folder, name, fresh, who);
    if (this.#chunks.countIn(inode.id) + chunks.length > MAX_CHUNKS_PER_FILE) {
      throw new HyraxError(
        'ELIMIT',
        `\`${path}': a file may have at most ${MAX_CHUNKS_PER_FILE} chunks, and each append adds one. Copy it to a new file`,
      );
    }
    this.#chunks.attach(inode.id, chunks, how.lease, inode.replication);
    const size = chunks.reduce((total, chunk) => total + chunk.size, inode.size);
    this.#inodes.update({ ...inode, size, modifiedMs: Date.now() });
  }

  /** Makes an empty folder at a path, in place of whatever is there if `overwrite` is set. */
  replaceWithFolder(path: string, overwrite: boolean, who: Identity): void {
    const { folder, name, inode } = this.#place(path, who);
    if (inode && !overwrite) throw pathError('EEXIST', path);
    if (inode) this.#delete(inode);
    this.#add(folder, name, FOLDER, who);
  }

  /** With `overwrite`, as POSIX: a file may replace a file, and a folder an empty folder. */
  rename(from: string, to: string, overwrite: boolean): void {
    const source = this.#place(from);
    if (!source.inode) throw pathError('ENOENT', from);
    const target = this.#place(to);
    if (target.path.startsWith(`${source.path}/`)) {
      throw new HyraxError('EINVAL', `\`${from}' cannot be moved to \`${to}', inside itself`);
    }
    if (target.inode) {
      if (!overwrite) throw pathError('EEXIST', to);
      if (target.inode.id === source.inode.id) return;
      if (target.inode.type !== source.inode.type) {
        throw pathError(target.inode.type === 'file' ? 'ENOTDIR' : 'EISDIR', to);
      }
      this.remove(to, false);
    }
    if (target.path.length > source.path.length || depthOf(to) > depthOf(from)) {
      // A move must not put anything at a path too long to be named.
      for (const entry of this.#subtree(source.inode, target.path)) namesOf(entry.path);
    }
    this.#inodes.move(source.inode, target.folder.id, target.name);
  }

  remove(path: string, recursive: boolean): void {
    const { inode } = this.#place(path);
    if (!inode) throw pathError('ENOENT', path);
    if (!recursive && this.#inodes.children(inode.id, '', 1).length > 0) {
      throw pathError('ENOTEMPTY', path);
    }
    this.#delete(inode);
  }

  #root(): Inode {
    return this.#inodes.child(NO_PARENT, '') as Inode;
  }

  #get(names: readonly string[]): Inode {
    let inode = this.#root();
    for (const name of names) {
      const child = this.#inodes.child(inode.id, name);
      if (!child) throw pathError('ENOENT', pathOf(names));
      inode = child;
    }
    return inode;
  }

  /** With `maker`, missing parents are made in that user's name. */
  #place(path: string, maker?: Identity): Place {
    const names = namesOf(path);
    const name = names.at(-1);
    if (name === undefined) {
      throw new HyraxError('EINVAL', "`/': the root cannot be made, moved, replaced or removed");
    }
    let folder = this.#root();
    for (const [depth, parent] of names.slice(0, -1).entries()) {
      const next =
        this.#inodes.child(folder.id, parent) ??
        (maker && this.#add(folder, parent, FOLDER, maker));
      if (next?.type !== 'directory') {
        throw pathError(next ? 'ENOTDIR' : 'ENOENT', pathOf(names.slice(0, depth + 1)));
      }
      folder = next;
    }
    return { path: pathOf(names), folder, name, inode: this.#inodes.child(folder.id, name) };
  }

  #add(
    folder: Inode,
    name: string,
    fields: Pick<Inode, 'type' | 'size' | 'replication' | 'chunkSize' | 'mode'>,
    { user }: Identity,
  ): Inode {
    const ownership = { owner: user, group: folder.group, modifiedMs: Date.now() };
    return this.#inodes.insert({ parent: folder.id, name, ...fields, ...ownership });
  }

  #delete(top: Inode): void {
    for (const { inode } of this.#subtree(top, '/')) {
      this.#chunks.deleteFile(inode.id);
      this.#inodes.delete(inode);
    }
  }

  *#subtree(inode: Inode, path: string): Generator<{ inode: Inode; path: string }> {
    yield { inode, path };
    if (inode.type === 'file') return;
    for (const child of this.#inodes.eachChild(inode.id)) {
      yield* this.#subtree(child, childPath(path, child.name));
    }
  }
}

function depthOf(path: string): number {
  return namesOf(path).length;
}
