import { HyraxError } from '../../protocol/errors.ts';
import { MAX_CHUNKS_PER_FILE } from '../../protocol/limits.ts';
import { pathError } from '../../protocol/paths.ts';
import type { Identity } from '../../protocol/rpc.ts';
import type { ChunkId, ChunkRef, OpenFile } from '../../protocol/storage.ts';
import type { StandIn } from '../../protocol/tickets.ts';
import type { ChunkRecords, Merged } from './chunk-records.ts';
import { DRAFTS, type Inode, type Inodes, statusOf } from './inodes.ts';
import { checkPermission, type Entry } from './permissions.ts';
import type { TrashRecords } from './trash-records.ts';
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

/** Hears of the chunks that a file has newly been given, and of how many it now has. */
export type GrowthListener = (file: Inode, chunks: readonly ChunkRef[], count: number) => void;

/**
 * Files as lists of chunks. Each change is one step inside a transaction, so writers take effect
 * one at a time and whole, and one that dies leaves no lock behind.
 */
export class Files {
  readonly #tree: Tree;
  readonly #inodes: Inodes;
  readonly #chunks: ChunkRecords;
  readonly #trash: TrashRecords;
  readonly #onGrowth: GrowthListener;

  constructor(
    tree: Tree,
    inodes: Inodes,
    chunks: ChunkRecords,
    trash: TrashRecords,
    onGrowth: GrowthListener,
  ) {
    this.#tree = tree;
    this.#inodes = inodes;
    this.#chunks = chunks;
    this.#trash = trash;
    this.#onGrowth = onGrowth;
  }

  open(given: string, who: StandIn): OpenFile {
    const { inode, path } = this.#tree.getFile(this.#follow(given, who), 'read', who);
    const version = `${inode.origin ?? inode.id}.${inode.truncations}`;
    return { ...statusOf(inode, path), version, chunks: this.#chunks.ofFile(inode.id) };
  }

  /**
   * Where the bytes of a chunk are now: in itself, or else in a chunk that it was merged into. Nothing
   * if they are gone. Throws if they are neither this user's own nor readable to them.
   */
  findReadable(chunk: ChunkId, who: Identity): Merged | undefined {
    let isDenied = false;
    for (const place of this.#placesOf(chunk, 0)) {
      for (const file of this.#chunks.filesOf(place.target)) {
        const access = this.#tree.accessTo(file, who);
        if (access === 'granted') return place;
        isDenied ||= access === 'denied';
      }
    }
    const leaseOwner = this.#chunks.leaseOwnerOf(chunk);
    if (leaseOwner === undefined && !isDenied) return undefined;
    if (leaseOwner === who.user || who.superuser) return { target: chunk, offset: 0 };
    throw new HyraxError('EACCES', `Permission denied. ${who.user} may not read chunk ${chunk}`);
  }

  /** Whether some path leads to a file that has this chunk. */
  isInUse(chunk: ChunkId): boolean {
    return this.#chunks.filesOf(chunk).some((file) => this.#tree.pathTo(file) !== undefined);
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
      // Many clients make a file empty and then write it. That loses nothing worth keeping.
      if (old.size === 0) this.#inodes.unlink(old);
      else this.#trash.take({ inode: old, path: place.path }, who.user);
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
      this.#tree.remove(this.#tree.place(source, who), who, true);
      size += inode.size;
    }
    this.#inodes.update({ ...target.inode, size, modifiedMs: Date.now() });
    this.#onGrowth(target.inode, [], this.#chunks.countIn(target.inode.id));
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
    const isShortened = length < inode.size;
    if (isShortened && this.#trash.isOn) this.keepInTrash(inode, chunks, who.user);
    this.#chunks.deleteFrom(inode, kept);
    const shortened = { ...inode, size, truncations: inode.truncations + Number(isShortened) };
    this.#extend({ inode: shortened, path }, tail ? [tail.chunk] : [], lease, who);
    return true;
  }

  /** Puts some of a file's chunks in the trash as a file of their own. With no user, it is not shown. */
  keepInTrash({ id, ...fields }: Inode, chunks: readonly ChunkRef[], user: string | null): void {
    const size = chunks.reduce((total, chunk) => total + chunk.size, 0);
    const inode = this.#inodes.insert({ ...fields, size, parent: DRAFTS, name: String(id) });
    this.#chunks.shareSome(chunks, inode.id);
    this.#trash.add({ inode, path: this.#tree.pathTo(id) ?? '' }, user);
  }

  /** The chunks that hold, or once held, a chunk's bytes, itself first. */
  *#placesOf(chunk: ChunkId, offset: number): Generator<Merged> {
    yield { target: chunk, offset };
    for (const merge of this.#chunks.mergesOf(chunk)) {
      yield* this.#placesOf(merge.target, merge.offset + offset);
    }
  }

  #follow(path: string, { fileId }: StandIn): string {
    const current = fileId === undefined ? path : this.#tree.pathTo(fileId);
    if (current !== undefined) return current;
    throw pathError('ENOENT', path, 'It has been removed or replaced since it was opened');
  }

  #extend(file: Entry, chunks: ChunkRef[], lease: string, { user }: Identity): void {
    const count = this.#checkRoom(file, chunks.length);
    this.#chunks.attach(file.inode, chunks, { owner: user, lease });
    const size = chunks.reduce((total, chunk) => total + chunk.size, file.inode.size);
    this.#inodes.update({ ...file.inode, size, modifiedMs: Date.now() });
    this.#onGrowth(file.inode, chunks, count);
  }

  /** Returns how many chunks the file will have. */
  #checkRoom({ inode, path }: Entry, more: number): number {
    const count = this.#chunks.countIn(inode.id) + more;
    if (count <= MAX_CHUNKS_PER_FILE) return count;
    throw new HyraxError(
      'ELIMIT',
      `\`${path}': a file may have at most ${MAX_CHUNKS_PER_FILE} chunks. Copy it to a new file with a larger --chunk-size`,
    );
  }
}
