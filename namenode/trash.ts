import { HyraxError } from '../protocol/errors.ts';
import type { NamenodeCalls } from '../protocol/namenode-calls.ts';
import { childPath, namesOf, pathError, pathOf } from '../protocol/paths.ts';
import type { Handlers, Identity } from '../protocol/rpc.ts';
import type { TrashEntry } from '../protocol/storage.ts';
import type { Metadata } from './metadata/metadata.ts';
import type { Entry } from './namespace/permissions.ts';
import type { TrashRow } from './namespace/trash-records.ts';
import type { Datanodes } from './replicas/datanodes.ts';

type TrashCall = 'listTrash' | 'restore' | 'emptyTrash';

/** Freed space shows once the nodes have deleted the replicas and sent a heartbeat. */
const TICKS_TO_FREE = 3;
/** A shortage that comes back within this many ticks is the same one. */
const TICKS_OF_A_SHORTAGE = 10;

/** The trash as users see it, and its emptying: when entries are old, and when disks are full. */
export class Trash {
  readonly #metadata: Metadata;
  readonly #datanodes: Datanodes;
  /** The space that was last given up for a write, and the ticks since its chunks were deleted. */
  #gaveWay = { space: 0, ticksAgo: Number.POSITIVE_INFINITY };

  constructor(metadata: Metadata, datanodes: Datanodes) {
    this.#metadata = metadata;
    this.#datanodes = datanodes;
  }

  readonly handlers: Pick<Handlers<NamenodeCalls>, TrashCall> = {
    listTrash: ({ path, before = Number.MAX_SAFE_INTEGER }, who) =>
      this.#metadata.trash
        .below(pathOf(namesOf(path)), viewerOf(who), before)
        .map((row) => this.#shown(row)),

    restore: ({ path, target = path, id }, who) =>
      this.#metadata.transactions.runOnce(who, () => {
        this.#datanodes.checkWritable();
        return this.#restore(namesOf(path), target, id, who);
      }),

    emptyTrash: async ({ everybody }, who) => {
      if (everybody && !who.superuser) {
        throw new HyraxError('EACCES', "only the administrator may empty other users' trash");
      }
      const { trash } = this.#metadata;
      const last = trash.lastId;
      this.#datanodes.checkWritable();
      await this.#purge(() => trash.upTo(last, everybody ? null : who.user));
    },
  };

  async tick(): Promise<void> {
    if (this.#metadata.garbage.isEmpty) this.#gaveWay.ticksAgo++;
    await this.#purge(() => this.#metadata.trash.expired());
  }

  /**
   * For a write that finds too few nodes with room: gives up the oldest entries, and has the writer
   * try again. Returns only if there is nothing left to give.
   */
  async giveWay(space: number): Promise<void> {
    const { trash, transactions } = this.#metadata;
    const { space: last, ticksAgo } = this.#gaveWay;
    if (ticksAgo >= TICKS_TO_FREE) {
      if (trash.oldest().length === 0) return;
      // What was freed may have been on other nodes, or still be in a snapshot.
      let wanted = Math.max(space, ticksAgo < TICKS_OF_A_SHORTAGE ? 2 * last : 0);
      this.#gaveWay = { space: wanted, ticksAgo: 0 };
      while (wanted > 0 && trash.oldest().length > 0) {
        wanted -= await transactions.run(() => trash.purge(trash.oldest(), wanted));
      }
    }
    throw new HyraxError('EAGAIN', 'the nodes are full, and the trash is being emptied. Try again');
  }

  async #purge(select: () => TrashRow[]): Promise<void> {
    const { trash, transactions } = this.#metadata;
    while (select().length > 0) await transactions.run(() => trash.purge(select()));
  }

  #shown(row: TrashRow): TrashEntry {
    const { trash, inodes } = this.#metadata;
    const { inode: _, ...entry } = row;
    const inode = trash.inodeOf(row);
    return { ...entry, type: inode.type, size: inodes.usage.of(inode).bytes };
  }

  /** Brings back the newest thing that was at a path, even if it left inside a folder. */
  #restore(names: string[], target: string, id: number | undefined, who: Identity): void {
    const { trash, tree, namespace } = this.#metadata;
    const path = pathOf(names);
    const rows = names
      .flatMap((_, index) => trash.at(pathOf(names.slice(0, index + 1)), viewerOf(who)))
      .filter((row) => id === undefined || row.id === id)
      .sort((a, b) => b.id - a.id);
    for (const row of rows) {
      const source = this.#find(row, names.slice(namesOf(row.path).length), who);
      if (!source) continue;
      const place = tree.place(target, who, true);
      if (place.inode) {
        const remedy = `Restore it under another name: dfs trash restore ${path} TARGET`;
        throw pathError('EEXIST', place.path, remedy);
      }
      namespace.move(source, place, who);
      if (source.inode.id === row.inode) trash.forget(row);
      return;
    }
    const what = id === undefined ? 'It is not in your trash' : `Entry ${id} does not hold it`;
    const remedy = trash.isOn ? 'See dfs trash list' : 'The trash is off; see --keep-removed';
    throw pathError('ENOENT', path, `${what}. ${remedy}`);
  }

  /** What is at some names below an entry, if this user may take it out. */
  #find(row: TrashRow, names: string[], who: Identity): Entry | undefined {
    const { trash, tree } = this.#metadata;
    let entry = { inode: trash.inodeOf(row), path: row.path };
    for (const [index, name] of names.entries()) {
      const place = tree.placeIn(entry, name, who);
      if (!place.inode) return undefined;
      if (index === names.length - 1) return tree.removable(place, who);
      entry = { inode: place.inode, path: childPath(entry.path, name) };
    }
    return entry;
  }
}

/** Users see what they have removed themselves, and the administrator sees all. */
function viewerOf({ user, superuser }: Identity): string | null {
  return superuser ? null : user;
}
