// How two versions of a tree differ, in HDFS's terms. Both are walked side by side in short steps, so
// only the differences are held in memory. What left one name and came to another was renamed.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { childPath } from '../../protocol/paths.ts';
import type { Identity } from '../../protocol/rpc.ts';
import type { Difference } from '../../protocol/storage.ts';
import type { Inode, Inodes } from '../namespace/inodes.ts';
import { checkPermission, type Entry } from '../namespace/permissions.ts';

/** Each row is also looked up in the other tree. */
const ROWS_PER_DIFF_STEP = 250;
const ATTRIBUTES = ['size', 'truncations', 'replication', 'owner', 'group', 'mode'] as const;
const OPPOSITES = { CREATE: 'DELETE', DELETE: 'CREATE', MODIFY: 'MODIFY' } as const;

/** A file or a folder that has changed. For a folder, also the children that came and left. */
interface Change {
  before: Entry;
  order: string;
  came: Entry[];
  left: Entry[];
}

/** `before` must be the earlier one. As in HDFS, every path but a rename's target is named as in it. */
export async function differences(
  inodes: Inodes,
  before: Entry,
  after: Entry,
  who: Identity,
): Promise<Difference[]> {
  const walk = new DiffWalk(inodes, who);
  await walk.compare(before, after, true);
  const renamed = await walk.findRenames();
  const arrivals = new Set([...renamed.values()].map(({ inode }) => inode.id));
  const within = (top: Entry, { path }: Entry): string =>
    path.slice(top.path.length).replace(/^\//, '');
  return walk.changes
    .sort((a, b) => (a.order < b.order ? -1 : 1))
    .flatMap((change): Difference[] => [
      { type: 'MODIFY', path: within(before, change.before) },
      ...change.came
        .filter(({ inode }) => !arrivals.has(inode.id))
        .map(({ inode }): Difference => {
          const path = childPath(change.before.path, inode.name);
          return { type: 'CREATE', path: within(before, { inode, path }) };
        }),
      ...change.left.map((entry): Difference => {
        const [path, target] = [within(before, entry), renamed.get(identityOf(entry.inode))];
        return target
          ? { type: 'RENAME', path, target: within(after, target) }
          : { type: 'DELETE', path };
      }),
    ]);
}

/** The same difference, seen from the later version to the earlier. */
export function reversed(difference: Difference): Difference {
  const { type, path } = difference;
  if (type === 'RENAME') return { type, path: difference.target, target: path };
  return { type: OPPOSITES[type], path };
}

/** Sorts as HDFS does: by depth, and then name by name. */
function orderOf({ path }: Entry): string {
  const names = path.split('/');
  return [String.fromCharCode(names.length), ...names].join('\0');
}

/** The same for an inode and for all its copies. */
function identityOf({ id, origin }: Inode): number {
  return origin ?? id;
}

class DiffWalk {
  readonly changes: Change[] = [];
  readonly #inodes: Inodes;
  readonly #who: Identity;
  #rows = 0;

  constructor(inodes: Inodes, who: Identity) {
    this.#inodes = inodes;
    this.#who = who;
  }

  /** The time of a snapshot's top is when it was made, so it says nothing of a change. */
  async compare(before: Entry, after: Entry, isTop = false): Promise<void> {
    const change: Omit<Change, 'order'> = { before, came: [], left: [] };
    for await (const old of this.#children(before)) {
      const now = this.#counterpart(old, after);
      if (now) await this.compare(old, now);
      else change.left.push(old);
    }
    for await (const now of this.#children(after)) {
      if (!this.#counterpart(now, before)) change.came.push(now);
    }
    const isChanged =
      change.came.length + change.left.length > 0 ||
      ATTRIBUTES.some((name) => before.inode[name] !== after.inode[name]) ||
      (!isTop && before.inode.modifiedMs !== after.inode.modifiedMs);
    if (isChanged) this.changes.push({ ...change, order: orderOf(after) });
  }

  /** Where each thing that left is now, by identity. Comparing a renamed pair may show more of them. */
  async findRenames(): Promise<Map<number, Entry>> {
    const renamed = new Map<number, Entry>();
    const left = new Map<number, Entry>();
    const came = new Map<number, Entry>();
    const pair = async (identity: number): Promise<void> => {
      const [old, now] = [left.get(identity), came.get(identity)];
      if (!old || !now || renamed.has(identity)) return;
      renamed.set(identity, now);
      await this.compare(old, now);
    };
    let read = 0;
    const pairNewChanges = async (): Promise<void> => {
      for (; read < this.changes.length; read++) {
        const change = this.changes[read];
        for (const entry of change.left) left.set(identityOf(entry.inode), entry);
        for (const entry of change.came) came.set(identityOf(entry.inode), entry);
        for (const { inode } of [...change.left, ...change.came]) await pair(identityOf(inode));
      }
    };
    await pairNewChanges();
    // The rest may have moved into new folders. This loop also meets the entries that it adds.
    for (const [identity, entry] of came) {
      if (renamed.size === left.size) break;
      if (renamed.has(identity)) continue;
      for await (const child of this.#children(entry)) {
        came.set(identityOf(child.inode), child);
        await pair(identityOf(child.inode));
      }
      await pairNewChanges();
    }
    return renamed;
  }

  /** The same file or folder, under the same name in the other version of its folder. */
  #counterpart({ inode }: Entry, folder: Entry): Entry | undefined {
    const other = this.#inodes.child(folder.inode.id, inode.name);
    if (!other || identityOf(other) !== identityOf(inode)) return undefined;
    return { inode: other, path: childPath(folder.path, other.name) };
  }

  async *#children(folder: Entry): AsyncGenerator<Entry> {
    if (folder.inode.type === 'file') return;
    for (const right of ['read', 'enter'] as const) checkPermission(this.#who, right, folder);
    for (const inode of this.#inodes.eachChild(folder.inode.id)) {
      if (++this.#rows % ROWS_PER_DIFF_STEP === 0) await nextTurn();
      yield { inode, path: childPath(folder.path, inode.name) };
    }
  }
}
