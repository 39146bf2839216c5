import { HyraxError } from '../../protocol/errors.ts';
import { childPath, namesOf, pathError, pathOf, SNAPSHOT_FOLDER } from '../../protocol/paths.ts';
import type { Identity } from '../../protocol/rpc.ts';
import type { Garbage } from './garbage.ts';
import { type Inode, type Inodes, NO_PARENT, nameOf, SNAPSHOTS } from './inodes.ts';
import {
  checkNotInSnapshot,
  checkOwner,
  checkPermission,
  type Entry,
  isStickyFor,
  may,
} from './permissions.ts';
import type { TrashRecords } from './trash-records.ts';

/** A name in a folder, and what is there now. */
export interface Place {
  folder: Entry;
  name: string;
  path: string;
  inode: Inode | undefined;
}

export type Fields = Pick<Inode, 'type' | 'size' | 'replication' | 'chunkSize' | 'mode'>;

export const FOLDER: Fields = {
  type: 'directory',
  size: 0,
  replication: 0,
  chunkSize: 0,
  mode: 0o755,
};

function madeBy(
  owner: string,
  group: string,
): Omit<Inode, keyof Fields | 'id' | 'parent' | 'name'> {
  return { owner, group, modifiedMs: Date.now(), accessedMs: null, truncations: 0, origin: null };
}

/** Finds, adds and removes entries on a user's behalf. No path is followed anywhere but here. */
export class Tree {
  readonly #inodes: Inodes;
  readonly #garbage: Garbage;
  readonly #trash: TrashRecords;

  constructor(inodes: Inodes, garbage: Garbage, trash: TrashRecords) {
    this.#trash = trash;
    this.#inodes = inodes;
    this.#garbage = garbage;
  }

  createRoot(owner: string): void {
    this.#inodes.insert({ parent: NO_PARENT, name: '', ...FOLDER, ...madeBy(owner, 'supergroup') });
  }

  get(path: string, who: Identity): Entry {
    const names = namesOf(path);
    let entry = this.#root();
    for (const name of names) {
      const { inode, path: reached } = this.placeIn(entry, name, who);
      if (!inode) throw pathError('ENOENT', pathOf(names));
      entry = { inode, path: reached };
    }
    return entry;
  }

  getFile(path: string, right: 'read' | 'write', who: Identity): Entry {
    const entry = this.get(path, who);
    if (entry.inode.type === 'directory') throw pathError('EISDIR', path);
    checkPermission(who, right, entry);
    return entry;
  }

  getFolder(path: string, who: Identity): Entry {
    const entry = this.get(path, who);
    if (entry.inode.type === 'file') throw pathError('ENOTDIR', path);
    return entry;
  }

  /** With `parents`, missing ones are made. */
  place(path: string, who: Identity, parents = false): Place {
    const [first, ...rest] = namesOf(path);
    if (first === undefined) {
      throw new HyraxError('EINVAL', "`/': the root cannot be made, moved, replaced or removed");
    }
    let place = this.placeIn(this.#root(), first, who);
    for (const name of rest) {
      const inode = place.inode ?? (parents ? this.add(place, FOLDER, who) : undefined);
      if (inode?.type !== 'directory') throw pathError(inode ? 'ENOTDIR' : 'ENOENT', place.path);
      place = this.placeIn({ inode, path: place.path }, name, who);
    }
    return place;
  }

  add({ folder, name }: Place, fields: Fields, who: Identity): Inode {
    checkPermission(who, 'write', folder);
    const ownership = madeBy(who.user, folder.inode.group);
    return this.#inodes.insert({ parent: folder.inode.id, name, ...fields, ...ownership });
  }

  /** What is at a place, if this user may take it out of its folder. */
  removable({ folder, inode, path }: Place, who: Identity): Entry {
    if (!inode) throw pathError('ENOENT', path);
    checkNotInSnapshot({ inode, path });
    checkPermission(who, 'write', folder);
    if (isStickyFor(who, folder.inode)) checkOwner(who, { inode, path });
    return { inode, path };
  }

  /** Removes what is at a place with all below it, if this user could remove every part. */
  remove(place: Place, who: Identity, skipTrash = false): void {
    const top = this.removable(place, who);
    if (top.inode.type === 'directory') this.#checkNoSnapshotsIn(top);
    for (const folder of who.superuser ? [] : this.folders(top)) {
      const { inode, path } = folder;
      if (this.#inodes.isEmpty(inode.id)) continue;
      for (const right of ['read', 'write', 'enter'] as const) checkPermission(who, right, folder);
      const other = isStickyFor(who, inode) && this.#inodes.othersChild(inode.id, who.user);
      if (other) checkOwner(who, { inode: other, path: childPath(path, other.name) });
    }
    if (skipTrash) this.#garbage.discard(top.inode);
    else this.#trash.take(top, who.user);
  }

  /** The folders of a subtree, each before those inside it. Its files are not read. */
  *folders(top: Entry): Generator<Entry> {
    const stack = top.inode.type === 'directory' ? [top] : [];
    for (let folder = stack.pop(); folder; folder = stack.pop()) {
      yield folder;
      for (const inode of this.#inodes.subfolders(folder.inode.id)) {
        stack.push({ inode, path: childPath(folder.path, inode.name) });
      }
    }
  }

  /** All below a folder, in order. `after` holds the names that lead to where a walk left off. */
  *below(folder: Entry, who: Identity, after: readonly string[] = []): Generator<Entry> {
    if (folder.inode.type === 'file') return;
    checkPermission(who, 'read', folder);
    const [start = '', ...deeper] = after;
    const { inode: resumed, path: resumedPath } = this.placeIn(folder, start, who);
    if (resumed) yield* this.below({ inode: resumed, path: resumedPath }, who, deeper);
    for (const inode of this.#inodes.eachChild(folder.inode.id, start)) {
      const entry = { inode, path: childPath(folder.path, inode.name) };
      yield entry;
      if (inode.type === 'directory') yield* this.below(entry, who);
    }
  }

  /** What this user would get by opening a file now, wherever it has been moved to. */
  accessTo(file: number, who: Identity): 'granted' | 'denied' | 'removed' {
    let inode = this.#inodes.byId(file);
    let isAllowed = true;
    for (; inode; inode = this.#inodes.parentOf(inode)) {
      isAllowed &&= may(who, inode.type === 'file' ? 'read' : 'enter', inode);
      if (inode.parent === NO_PARENT) return isAllowed ? 'granted' : 'denied';
    }
    return 'removed';
  }

  /** Where a file is now, unless it has been removed. This checks no permission. */
  pathTo(file: number): string | undefined {
    const names: string[] = [];
    for (let inode = this.#inodes.byId(file); inode; inode = this.#inodes.parentOf(inode)) {
      if (inode.parent === NO_PARENT) return pathOf(names.reverse());
      names.push(nameOf(inode));
    }
    return undefined;
  }

  placeIn(folder: Entry, name: string, who: Identity): Place {
    const { id, type } = folder.inode;
    if (type === 'directory') checkPermission(who, 'enter', folder);
    // A folder that allows snapshots has no child of that name, and any other folder may.
    const inode =
      this.#inodes.child(id, name) ??
      (name === SNAPSHOT_FOLDER ? this.#inodes.holderOf(id) : undefined);
    return { folder, name, path: childPath(folder.path, name), inode };
  }

  #root(): Entry {
    return { inode: this.#inodes.child(NO_PARENT, '') as Inode, path: '/' };
  }

  #checkNoSnapshotsIn(top: Entry): void {
    for (const holder of this.#inodes.eachChild(SNAPSHOTS)) {
      const path = this.#inodes.isEmpty(holder.id) ? undefined : this.pathTo(holder.id);
      if (!path?.startsWith(`${top.path}/`)) continue;
      const folder = path.slice(0, -SNAPSHOT_FOLDER.length - 1);
      throw new HyraxError(
        'ESNAPSHOT',
        `The directory ${top.path} cannot be deleted since ${folder} is snapshottable and already has snapshots. Delete them first, with dfs deleteSnapshot`,
      );
    }
  }
}
