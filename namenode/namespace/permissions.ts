// POSIX permissions, as HDFS has them: owner, group and others, and the sticky bit on folders.
import { pathError } from '../../protocol/paths.ts';
import type { Identity } from '../../protocol/rpc.ts';
import type { Inode } from './inodes.ts';

const BITS = { read: 4, write: 2, enter: 1 };
const STICKY = 0o1000;

export type Right = keyof typeof BITS;

/** An inode, and the path by which it was reached. */
export interface Entry {
  inode: Inode;
  path: string;
}

export function isMember({ user, groups = [] }: Identity, group: string): boolean {
  return group === user || groups.includes(group);
}

export function may(who: Identity, right: Right, { owner, group, mode }: Inode): boolean {
  const shift = who.user === owner ? 6 : isMember(who, group) ? 3 : 0;
  return Boolean(who.superuser) || ((mode >> shift) & BITS[right]) !== 0;
}

export function checkPermission(who: Identity, right: Right, { inode, path }: Entry): void {
  if (right === 'write') checkNotInSnapshot({ inode, path });
  if (may(who, right, inode)) return;
  const facts = `owner ${inode.owner}, group ${inode.group}, mode ${inode.mode.toString(8)}`;
  const verb = right === 'write' ? 'change' : right;
  throw pathError('EACCES', path, `${who.user} may not ${verb} it (${facts})`);
}

export function checkNotInSnapshot({ inode, path }: Entry): void {
  if (inode.origin === null) return;
  const remedy = 'A snapshot never changes. Copy from it, or remove it with dfs deleteSnapshot';
  throw pathError('EROFS', path, remedy);
}

export function checkSuperuser(who: Identity, entry: Entry, deed: string): void {
  checkNotInSnapshot(entry);
  if (!who.superuser) throw pathError('EACCES', entry.path, `Only the administrator may ${deed}`);
}

export function checkOwner(who: Identity, { inode, path }: Entry): void {
  checkNotInSnapshot({ inode, path });
  if (who.superuser || who.user === inode.owner) return;
  throw pathError('EACCES', path, `Only its owner, ${inode.owner}, may do that`);
}

/** Whether a folder lets this user take out only what is their own. */
export function isStickyFor(who: Identity, folder: Inode): boolean {
  return (folder.mode & STICKY) !== 0 && who.user !== folder.owner;
}
