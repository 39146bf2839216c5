import type { Database } from '../../base/disk/sqlite.ts';
import { formatSize } from '../../base/units.ts';
import { HyraxError } from '../../protocol/errors.ts';
import type { FileStatus, Quotas, QuotaUsage, Totals } from '../../protocol/storage.ts';

type Counted = Pick<FileStatus, 'type' | 'size' | 'replication'> & { id: number };

const NOTHING: Totals = { names: 0, bytes: 0, space: 0 };

/**
 * What each folder holds, and its quotas. A change adds to the totals of every folder above it in
 * the same transaction, so no tree is ever walked to be measured.
 */
export class Usage {
  readonly #sql;
  /** How much the current change has added to each folder that has a quota. */
  readonly #growth = new Map<number, Totals>();

  constructor(db: Database) {
    this.#sql = {
      open: db.prepare('INSERT INTO usage VALUES (?, 1, 0, 0, NULL, NULL)'),
      close: db.prepare('DELETE FROM usage WHERE folder = ?'),
      get: db.prepare<[number], QuotaUsage>(
        'SELECT names, bytes, space, nameQuota, spaceQuota FROM usage WHERE folder = ?',
      ),
      add: db.prepare(
        'UPDATE usage SET names = names + ?, bytes = bytes + ?, space = space + ? WHERE folder = ?',
      ),
      above: db
        .prepare<[number], [parent: number, hasQuota: 0 | 1]>(
          `SELECT parent, coalesce(nameQuota, spaceQuota) IS NOT NULL
           FROM usage JOIN inodes ON id = folder WHERE folder = ?`,
        )
        .raw(),
      setQuotas: db.prepare('UPDATE usage SET nameQuota = ?, spaceQuota = ? WHERE folder = ?'),
    };
  }

  /** A file, or a folder with all below it. */
  of({ id, type, size, replication }: Counted): QuotaUsage {
    if (type === 'directory') return this.ofFolder(id);
    return { names: 1, bytes: size, space: size * replication, nameQuota: null, spaceQuota: null };
  }

  ofFolder(folder: number): QuotaUsage {
    return this.#sql.get.get(folder) as QuotaUsage;
  }

  openFolder(folder: number): void {
    this.#sql.open.run(folder);
  }

  closeFolder(folder: number): void {
    this.#sql.close.run(folder);
  }

  setQuotas(folder: number, { nameQuota, spaceQuota }: Quotas): void {
    this.#sql.setQuotas.run(nameQuota, spaceQuota, folder);
  }

  /** Records that something in a folder has come, gone or changed its size. */
  charge(folder: number, { from = NOTHING, to = NOTHING }: { from?: Totals; to?: Totals }): void {
    const change = sum(to, from, -1);
    if (change.names === 0 && change.bytes === 0 && change.space === 0) return;
    for (let id: number | undefined = folder; id !== undefined; ) {
      this.#sql.add.run(change.names, change.bytes, change.space, id);
      const above = this.#sql.above.get(id);
      if (above?.[1]) this.#growth.set(id, sum(this.#growth.get(id) ?? NOTHING, change));
      id = above?.[0];
    }
  }

  /**
   * Makes a change, and throws if it has grown a folder beyond a quota. Only the whole change
   * counts, so a folder that is over its quota can still be tidied.
   */
  enforcing<Result>(apply: () => Result, pathTo: (folder: number) => string | undefined): Result {
    this.#growth.clear();
    const result = apply();
    for (const [folder, growth] of this.#growth) {
      const path = pathTo(folder);
      if (path !== undefined) checkQuotas(path, this.ofFolder(folder), growth);
    }
    return result;
  }
}

function sum(a: Totals, b: Totals, sign = 1): Totals {
  return {
    names: a.names + sign * b.names,
    bytes: a.bytes + sign * b.bytes,
    space: a.space + sign * b.space,
  };
}

/** The messages begin with Hadoop's words, which scripts look for. */
function checkQuotas(path: string, usage: QuotaUsage, growth: Totals): void {
  const { names, space, nameQuota, spaceQuota } = usage;
  const remedy = 'Nothing changed; remove something there, or ask the administrator for more';
  if (growth.names > 0 && nameQuota !== null && names > nameQuota) {
    throw new HyraxError(
      'EDQUOT',
      `The NameSpace quota (directories and files) of directory ${path} is exceeded: quota=${nameQuota} file count=${names}. ${remedy}`,
    );
  }
  if (growth.space > 0 && spaceQuota !== null && space > spaceQuota) {
    const shown = (bytes: number): string => `${bytes} B = ${formatSize(bytes)}`;
    throw new HyraxError(
      'EDQUOT',
      `The DiskSpace quota of ${path} is exceeded: quota = ${shown(spaceQuota)} but diskspace consumed = ${shown(space)}, with replicas. ${remedy}`,
    );
  }
}
