import { HyraxError } from '../../protocol/errors.ts';
import { MAX_CHUNKS_PER_FILE } from '../../protocol/limits.ts';
import { pathError } from '../../protocol/paths.ts';
import type { Identity } from '../../protocol/rpc.ts';
import type { ChunkId, ChunkRef, OpenFile } from '../../protocol/storage.ts';
import type { StandIn } from '../../protocol/tickets.ts';
import type { ChunkRecords } from './chunk-records.ts';
import type { Garbage } from './garbage.ts';
import { type Inodes, statusOf } from './inodes.ts';
import { checkPermission, type Entry } from './permissions.ts';
import type { Tree } from './tree.ts';

export interface NewFile {
  path: string;
  chunks: ChunkRef[];
  chunkSize: number;
  replication: number;
  /** For a new file, or one that its owner overwrites. */
  permission?: number;
}

export interface Writing {
  lease: string;
  mode: 'create' | 'overwrite' | 'append';
  parents: boolean;
}

export interface Truncation {
  lease: string;
  path: string;
  length: number;
  tail?: { of: ChunkId; chunk: ChunkRef };
}

/**
 * Files as lists of chunks. Each change is one step inside a transaction, so writers take effect
 * one at a time and whole, and one that dies leaves no lock behind.
 */
export class Files {
  readonly #tree: Tree;
  readonly #inodes: Inodes;
  readonly #chunks: ChunkRecords;
  readonly #garbage: Garbage;

  constructor(tree: Tree, inodes: Inodes, chunks: ChunkRecords, garbage: Garbage) {
    this.#tree = tree;
    this.#inodes = inodes;
    this.#chunks = chunks;
    this.#garbage = garbage;
  }

  open(given: string, who: StandIn): OpenFile {
    const { inode, path } = this.#tree.getFile(this.#follow(given, who), 'read', who);
    return { ...statusOf(inode, path), chunks: this.#chunks.ofFile(inode.id) };
  }

  /** Whether a chunk still exists. Throws if it is neither this user's own nor readable to them. */
  checkReadable(chunk: ChunkId, who: Identity): boolean {
    const file = this.#chunks.fileOf(chunk);
    if (file === undefined) {
      const leaseOwner = this.#chunks.leaseOwnerOf(chunk);
      if (leaseOwner === undefined) return false;
      if (leaseOwner === who.user || who.superuser) return true;
    } else {
      const access = this.#tree.accessTo(file, who);
      if (access !== 'denied') return access === 'granted';
    }
    throw new HyraxError('EACCES', `Permission denied. ${who.user} may not read chunk ${chunk}`);
  }

  /** Makes a file of chunks staged under a lease, or adds them to one. */
  write(file: NewFile, how: Writing, who: StandIn): void {
    const { path: given, chunks, permission, ...layout } = file;
    const path = this.#follow(given, who);
    const place = this.#tree.place(path, who, how.parents);
    const old = place.inode;
    if (old && how.mode === 'create') throw pathError('EEXIST', path);
    if (old?.type === 'directory') throw pathError('EISDIR', path);
    if (old) checkPermission(who, 'write', { inode: old, path });

    const empty = { type: 'file', size: 0, ...layout } as const;
    let inode = old ?? this.#tree.add(place, { ...empty, mode: permission ?? 0o644 }, who);
    if (old && how.mode === 'overwrite') {
      // As with a file on a disk, new content leaves its owner and permissions as they were.
      const { id: _, ...kept } = old;
      const mode = (who.superuser || who.user === old.owner ? permission : undefined) ?? old.mode;
      this.#garbage.discard(old);
      inode = this.#inodes.insert({ ...kept, ...empty, mode, accessedMs: null });
    }
    this.#extend({ inode, path }, chunks, how.lease, who);
  }

  concat(path: string, sources: string[], who: Identity): void {
    const target = this.#tree.getFile(path, 'write', who);
    let { size } = target.inode;
    for (const source of sources) {
      const { inode } = this.#tree.getFile(source, 'read', who);
      if (inode.id === target.inode.id) {
        throw new HyraxError('EINVAL', `\`${path}' cannot be both the target and a source`);
      }
      this.#checkRoom(target, this.#chunks.countIn(inode.id));
      this.#chunks.transfer(inode, target.inode);
      this.#tree.remove(this.#tree.place(source, who), who);
      size += inode.size;
    }
    this.#inodes.update({ ...target.inode, size, modifiedMs: Date.now() });
  }

  /** Returns false if the file's chunks are not those that the caller had seen. */
  truncate({ lease, path, length, tail }: Truncation, who: Identity): boolean {
    const { inode } = this.#tree.getFile(path, 'write', who);
    if (length > inode.size) {
      throw new HyraxError(
        'EINVAL',
        `\`${path}' has ${inode.size} bytes, so it cannot be truncated to ${length}`,
      );
    }
    const chunks = this.#chunks.ofFile(inode.id);
    let kept = 0;
    let size = 0;
    while (size < length && size + chunks[kept].size <= length) size += chunks[kept++].size;
    const fits = tail
      ? tail.of === chunks[kept]?.id && size + tail.chunk.size === length
      : size === length;
    if (!fits) return false;
    this.#chunks.deleteFrom(inode.id, kept);
    this.#extend({ inode: { ...inode, size }, path }, tail ? [tail.chunk] : [], lease, who);
    return true;
  }

  #follow(path: string, { fileId }: StandIn): string {
    const current = fileId === undefined ? path : this.#tree.pathTo(fileId);
    if (current !== undefined) return current;
    throw pathError('ENOENT', path, 'It has been removed or replaced since it was opened');
  }

  #extend(file: Entry, chunks: ChunkRef[], lease: string, { user }: Identity): void {
    this.#checkRoom(file, chunks.length);
    this.#chunks.attach(file.inode, chunks, { owner: user, lease });
    const size = chunks.reduce((total, chunk) => total + chunk.size, file.inode.size);
    this.#inodes.update({ ...file.inode, size, modifiedMs: Date.now() });
  }

  #checkRoom({ inode, path }: Entry, more: number): void {
    if (this.#chunks.countIn(inode.id) + more <= MAX_CHUNKS_PER_FILE) return;
    throw new HyraxError(
      'ELIMIT',
      `\`${path}': a file may have at most ${MAX_CHUNKS_PER_FILE} chunks, and each append adds one. Copy it to a new file`,
    );
  }
}
