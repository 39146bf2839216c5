import { HyraxError } from '../../protocol/errors.ts';
import { MAX_SNAPSHOTS } from '../../protocol/limits.ts';
import type { NamenodeCalls } from '../../protocol/namenode-calls.ts';
import { childPath, namesOf, pathError, SNAPSHOT_FOLDER } from '../../protocol/paths.ts';
import type { Caller, Handlers, Identity } from '../../protocol/rpc.ts';
import type { Metadata } from '../metadata/metadata.ts';
import { DRAFTS, type Inode, SNAPSHOTS, statusOf } from '../namespace/inodes.ts';
import { checkOwner, checkSuperuser, type Entry } from '../namespace/permissions.ts';
import { FOLDER } from '../namespace/tree.ts';
import type { Datanodes } from '../replicas/datanodes.ts';
import { differences, reversed } from './diff.ts';
import { TreeCopy } from './tree-copy.ts';

type SnapshotCall =
  | 'allowSnapshots'
  | 'createSnapshot'
  | 'renameSnapshot'
  | 'deleteSnapshot'
  | 'snapshotDiff'
  | 'snapshottable';

/**
 * A snapshot is a read-only copy of a tree's rows, which shares the tree's chunks. A folder that
 * allows snapshots has a _holder_, its `.snapshot`, whose children they are. So whatever reads a tree
 * reads a snapshot too.
 */
export class Snapshots {
  readonly #metadata: Metadata;
  readonly #datanodes: Datanodes;
  /** By request, so that one which is sent again waits for the same copy. */
  readonly #creating = new Map<string, Promise<string>>();

  constructor(metadata: Metadata, datanodes: Datanodes) {
    this.#metadata = metadata;
    this.#datanodes = datanodes;
  }

  readonly handlers: Pick<Handlers<NamenodeCalls>, SnapshotCall> = {
    allowSnapshots: ({ path, allow }, who) =>
      this.#change(who, () => {
        const folder = this.#metadata.tree.getFolder(path, who);
        checkSuperuser(who, folder, 'allow or disallow snapshots');
        if (allow) this.#allow(folder);
        else this.#disallow(folder);
      }),

    createSnapshot: ({ path, name = timeName() }, who) => {
      const key = `${who.user} ${who.requestId ?? crypto.randomUUID()}`;
      const creation =
        this.#creating.get(key) ??
        this.#create(path, name, who).finally(() => this.#creating.delete(key));
      this.#creating.set(key, creation);
      return creation;
    },

    renameSnapshot: ({ path, from, to }, who) =>
      this.#change(who, () => {
        const { inode } = this.#snapshot(this.#owned(path, who), from);
        if (from === to) return;
        this.#metadata.inodes.move(inode, this.#vacancy(path, to, who).inode.id, to);
      }),

    deleteSnapshot: ({ path, name }, who) =>
      this.#change(who, () => {
        this.#metadata.garbage.discard(this.#snapshot(this.#owned(path, who), name).inode);
      }),

    snapshotDiff: async ({ path, from, to }, who) => {
      const folder = this.#metadata.tree.getFolder(path, who);
      const holder = this.#holder(folder);
      const [first, second] = [from, to].map((name) =>
        name === '' ? folder : this.#snapshot(holder, name),
      );
      const madeMs = (entry: Entry): number =>
        entry === folder ? Number.POSITIVE_INFINITY : entry.inode.modifiedMs;
      const { inodes } = this.#metadata;
      const found =
        madeMs(first) <= madeMs(second)
          ? await differences(inodes, first, second, who)
          : (await differences(inodes, second, first, who)).map(reversed);
      // A tree that was being taken apart would seem to differ everywhere.
      const gone = [first, second].find(({ inode }) => !this.#metadata.tree.pathTo(inode.id));
      if (gone) throw pathError('ENOENT', gone.path, 'It was deleted during the comparison');
      return found;
    },

    snapshottable: (_, who) => {
      const { inodes, tree } = this.#metadata;
      return [...inodes.eachChild(SNAPSHOTS)]
        .flatMap((holder) => {
          const folder = inodes.parentOf(holder);
          const path = folder && tree.pathTo(folder.id);
          if (!path || !(who.superuser || who.user === folder.owner)) return [];
          return [{ ...statusOf(folder, path), snapshots: inodes.countChildren(holder.id) }];
        })
        .sort((a, b) => (a.path < b.path ? -1 : 1));
    },
  };

  /** Deletes the copies that a crash or a failed commit has left unfinished. */
  async tick(): Promise<void> {
    const { inodes, garbage, transactions } = this.#metadata;
    if (this.#creating.size > 0 || inodes.isEmpty(DRAFTS)) return;
    await transactions.run(() => {
      if (this.#creating.size > 0) return;
      for (const draft of inodes.eachChild(DRAFTS)) garbage.discard(draft);
    });
  }

  #change<Result>(caller: Caller, apply: () => Result): Promise<Result> {
    return this.#metadata.transactions.runOnce(caller, () => {
      this.#datanodes.checkWritable();
      return apply();
    });
  }

  #allow({ inode, path }: Entry): void {
    const { inodes } = this.#metadata;
    if (inodes.holderOf(inode.id)) return;
    if (inodes.child(inode.id, SNAPSHOT_FOLDER)) {
      const remedy = 'Snapshots need that name, so rename it first';
      throw pathError('EEXIST', childPath(path, SNAPSHOT_FOLDER), remedy);
    }
    const { id, ...fields } = inode;
    const place = { parent: SNAPSHOTS, name: String(id), origin: id };
    inodes.insert({ ...fields, ...FOLDER, mode: 0o555, ...place });
  }

  #disallow({ inode, path }: Entry): void {
    const { inodes, garbage } = this.#metadata;
    const holder = inodes.holderOf(inode.id);
    if (!holder) return;
    if (!inodes.isEmpty(holder.id)) {
      throw new HyraxError(
        'ESNAPSHOT',
        `The directory ${path} has snapshot(s). Delete them first, with dfs deleteSnapshot`,
      );
    }
    garbage.discard(holder);
  }

  /** The snapshot's moment is that of the last step, which also makes it appear. */
  async #create(path: string, name: string, who: Caller): Promise<string> {
    const { inodes, tree, transactions } = this.#metadata;
    const { id } = tree.getFolder(path, who).inode;
    const copy = new TreeCopy(this.#metadata, id);
    const step = (): string | undefined => {
      this.#datanodes.checkWritable();
      const holder = this.#vacancy(path, name, who);
      const folder = inodes.parentOf(holder.inode) as Inode;
      if (folder.id !== id) throw new HyraxError('EAGAIN', `\`${path}' was replaced meanwhile`);
      if (inodes.countChildren(holder.inode.id) >= MAX_SNAPSHOTS) {
        const limit = `a folder may have at most ${MAX_SNAPSHOTS} snapshots`;
        throw new HyraxError('ELIMIT', `\`${path}': ${limit}. Delete some of them`);
      }
      if (!copy.step()) return undefined;
      const root = copy.root as Inode;
      inodes.update({ ...folder, id: root.id, parent: DRAFTS, modifiedMs: Date.now() });
      inodes.move(root, holder.inode.id, name);
      return childPath(holder.path, name);
    };
    inodes.watchers.add(copy.noteChange);
    try {
      for (;;) {
        const made = await transactions.runOnce(who, step, (result) => result !== undefined);
        if (made !== undefined) return made;
      }
    } finally {
      inodes.watchers.delete(copy.noteChange);
    }
  }

  #holder({ inode, path }: Entry): Entry {
    const holder = this.#metadata.inodes.holderOf(inode.id);
    if (holder) return { inode: holder, path: childPath(path, SNAPSHOT_FOLDER) };
    throw notSnapshottable(path);
  }

  /** The holder of a folder whose snapshots this user may change. */
  #owned(path: string, who: Identity): Entry {
    const folder = this.#metadata.tree.getFolder(path, who);
    checkOwner(who, folder);
    return this.#holder(folder);
  }

  /** As `#owned`, if that name is free in it. */
  #vacancy(path: string, name: string, who: Identity): Entry {
    const holder = this.#owned(path, who);
    if (name === SNAPSHOT_FOLDER || namesOf(`/${name}`)[0] !== name) {
      throw new HyraxError(
        'EINVAL',
        `a snapshot cannot be named "${name}". Give one name, with no /`,
      );
    }
    if (!this.#metadata.inodes.child(holder.inode.id, name)) return holder;
    throw new HyraxError(
      'ESNAPSHOT',
      `there is already a snapshot with the same name "${name}" of ${path}. Choose another`,
    );
  }

  #snapshot(holder: Entry, name: string): Entry {
    const inode = this.#metadata.inodes.child(holder.inode.id, name);
    if (inode) return { inode, path: childPath(holder.path, name) };
    throw new HyraxError(
      'ESNAPSHOT',
      `the snapshot ${name} does not exist. dfs ls ${holder.path} shows those that do`,
    );
  }
}

export function notSnapshottable(path: string): HyraxError {
  return new HyraxError(
    'ESNAPSHOT',
    `Directory is not a snapshottable directory: ${path}. The administrator makes it one with dfs dfsadmin -allowSnapshot`,
  );
}

/** As in Hadoop, `s20260302-140500.123`, but in UTC. */
function timeName(): string {
  return `s${new Date().toISOString().replace(/[-:Z]/g, '').replace('T', '-')}`;
}
