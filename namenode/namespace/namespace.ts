import { MAX_NAME_BYTES, MAX_PATH_BYTES, MAX_PATH_DEPTH } from '../../protocol/limits.ts';
import type { ListingPage } from '../../protocol/listing.ts';
import { childPath, insideItself, namesOf, pathError } from '../../protocol/paths.ts';
import type { Identity } from '../../protocol/rpc.ts';
import {
  type Attributes,
  accessTimeOf,
  type FileStatus,
  type Quotas,
  type QuotaUsage,
} from '../../protocol/storage.ts';
import type { ChunkRecords } from './chunk-records.ts';
import { DRAFTS, type Inodes, SNAPSHOTS, statusOf } from './inodes.ts';
import {
  checkNotInSnapshot,
  checkOwner,
  checkPermission,
  checkSuperuser,
  type Entry,
  isMember,
  type Right,
} from './permissions.ts';
import { FOLDER, type Place, type Tree } from './tree.ts';

export function homeOf(user: string): string {
  return `/user/${user}`;
}

/** Names, folders and attributes. A method that changes them must run inside a transaction. */
export class Namespace {
  readonly #tree: Tree;
  readonly #inodes: Inodes;
  readonly #chunks: ChunkRecords;

  constructor(tree: Tree, inodes: Inodes, chunks: ChunkRecords) {
    this.#tree = tree;
    this.#inodes = inodes;
    this.#chunks = chunks;
  }

  stat(given: string, who: Identity): FileStatus {
    const { inode, path } = this.#tree.get(given, who);
    return statusOf(inode, path);
  }

  checkAccess(path: string, rights: Right[], who: Identity): void {
    const entry = this.#tree.get(path, who);
    for (const right of rights) checkPermission(who, right, entry);
  }

  list(path: string, after: string, who: Identity): ListingPage {
    const folder = this.#tree.get(path, who);
    if (folder.inode.type === 'file') throw pathError('ENOTDIR', path);
    checkPermission(who, 'read', folder);
    checkPermission(who, 'enter', folder);
    return { folder: folder.path, rows: this.#inodes.listing(folder.inode.id, after) };
  }

  mkdir(path: string, parents: boolean, who: Identity): void {
    if (parents && namesOf(path).length === 0) return;
    const place = this.#tree.place(path, who, parents);
    if (!place.inode) this.#tree.add(place, FOLDER, who);
    else if (!parents || place.inode.type === 'file') throw pathError('EEXIST', path);
  }

  /** Gives a user a private home folder, unless there is something of that name already. */
  makeHome(user: string, superuser: Identity): void {
    const place = this.#tree.place(homeOf(user), superuser, true);
    if (place.inode) return;
    const home = this.#tree.add(place, FOLDER, superuser);
    this.#inodes.update({ ...home, owner: user, group: user, mode: 0o700 });
  }

  /** Makes an empty folder at a path, in place of whatever is there if `overwrite` is set. */
  replaceWithFolder(path: string, overwrite: boolean, who: Identity): void {
    const place = this.#tree.place(path, who, true);
    const old = place.inode;
    if (old && !overwrite) throw pathError('EEXIST', path);
    if (old?.type !== 'directory') {
      if (old) this.#tree.remove(place, who);
      return void this.#tree.add(place, FOLDER, who);
    }
    // Being computed again must not make a folder public, end its quotas or cost it its snapshots.
    const quotas = this.#inodes.usage.of(old);
    const holder = this.#inodes.holderOf(old.id);
    if (holder) this.#inodes.move(holder, DRAFTS, holder.name);
    this.#tree.remove(place, who);
    const folder = this.#tree.add(place, FOLDER, who);
    // Its owner may delete its snapshots, so a folder that has a holder keeps its owner too.
    const { owner } = holder ? old : folder;
    this.#inodes.update({ ...folder, owner, group: old.group, mode: old.mode | 0o700 });
    this.#inodes.usage.setQuotas(folder.id, quotas);
    if (holder) this.#inodes.move({ ...holder, parent: DRAFTS }, SNAPSHOTS, String(folder.id));
  }

  /** With `overwrite`, as POSIX: a file may replace a file, and a folder an empty folder. */
  rename(from: string, to: string, overwrite: boolean, who: Identity): void {
    const source = this.#tree.removable(this.#tree.place(from, who), who);
    const target = this.#tree.place(to, who);
    if (target.path.startsWith(`${source.path}/`)) throw insideItself(from, to);
    checkPermission(who, 'write', target.folder);
    if (target.inode) {
      if (!overwrite) throw pathError('EEXIST', to);
      if (target.inode.id === source.inode.id) return;
      if (target.inode.type !== source.inode.type) {
        throw pathError(target.inode.type === 'file' ? 'ENOTDIR' : 'EISDIR', to);
      }
      this.remove(to, false, who);
    }
    this.move(source, target, who);
  }

  /** Moves something that this user may take to a place that is free. */
  move(source: Entry, target: Place, who: Identity): void {
    checkPermission(who, 'write', target.folder);
    const grows = (measure: (path: string) => number): boolean =>
      measure(target.path) > measure(source.path);
    if (grows(Buffer.byteLength) || grows((path) => namesOf(path).length)) {
      this.#checkPathsBelow({ inode: source.inode, path: target.path });
    }
    this.#inodes.move(source.inode, target.folder.inode.id, target.name);
  }

  remove(path: string, recursive: boolean, who: Identity, skipTrash = false): void {
    const place = this.#tree.place(path, who);
    const { inode } = this.#tree.removable(place, who);
    if (!recursive && !this.#inodes.isEmpty(inode.id)) throw pathError('ENOTEMPTY', path);
    this.#tree.remove(place, who, skipTrash);
  }

  setAttributes(path: string, attributes: Attributes, who: Identity): void {
    const entry = this.#tree.get(path, who);
    checkNotInSnapshot(entry);
    const { inode } = entry;
    const { mode = inode.mode, owner = inode.owner, group = inode.group } = attributes;
    const { replication = inode.replication, modifiedMs = inode.modifiedMs } = attributes;
    const setsTime = (attributes.modifiedMs ?? attributes.accessedMs) !== undefined;
    const accessedMs = setsTime ? (attributes.accessedMs ?? accessTimeOf(inode)) : inode.accessedMs;
    if (setsTime && who.user !== inode.owner) checkPermission(who, 'write', entry);
    if ((attributes.mode ?? attributes.owner ?? attributes.group) !== undefined)
      checkOwner(who, entry);
    if (owner !== inode.owner && !who.superuser) {
      throw pathError('EACCES', path, 'Only the administrator may give a file away');
    }
    if (group !== inode.group && !who.superuser && !isMember(who, group)) {
      throw pathError('EACCES', path, `${who.user} is not in the group ${group}`);
    }
    if (attributes.replication !== undefined) this.#tree.getFile(path, 'write', who);
    this.#inodes.update({ ...inode, mode, owner, group, replication, modifiedMs, accessedMs });
    if (replication !== inode.replication) this.#chunks.reconsider(this.#chunks.ofFile(inode.id));
  }

  usage(path: string, who: Identity): QuotaUsage {
    const entry = this.#tree.get(path, who);
    if (entry.inode.type === 'directory') checkPermission(who, 'read', entry);
    return this.#inodes.usage.of(entry.inode);
  }

  /** A quota that is left out stays, and one that is null is cleared. */
  setQuotas(path: string, quotas: Partial<Quotas>, who: Identity): void {
    const folder = this.#tree.getFolder(path, who);
    checkSuperuser(who, folder, 'set quotas');
    const old = this.#inodes.usage.of(folder.inode);
    const { nameQuota = old.nameQuota, spaceQuota = old.spaceQuota } = quotas;
    this.#inodes.usage.setQuotas(folder.inode.id, { nameQuota, spaceQuota });
  }

  /** A move must not put anything at a path too long to be named. */
  #checkPathsBelow(top: Entry): void {
    for (const { inode, path } of this.#tree.folders(top)) {
      const hasRoomForAnyName =
        namesOf(path).length < MAX_PATH_DEPTH &&
        Buffer.byteLength(path) + MAX_NAME_BYTES < MAX_PATH_BYTES;
      const longest = hasRoomForAnyName ? undefined : this.#inodes.longestName(inode.id);
      if (longest !== undefined) namesOf(childPath(path, longest));
    }
  }
}
