// Keeps a restore from reviving tokens. A revoked token is simply gone from the database, so one
// that a later copy of the database lacks has been revoked, unless a restore made that copy lose it.
import type { Database } from '../../base/disk/sqlite.ts';
import type { TokenInfo } from '../../protocol/tokens.ts';

/** From the time of a backup to that of its restore. */
type Gap = [fromMs: number, toMs: number];

/** Removes the tokens that `later` knows to be revoked. Returns nothing if it is another cluster's. */
export function revokeAsIn(later: Database, restored: Database): TokenInfo[] | undefined {
  if (setting(later, 'clusterId') !== setting(restored, 'clusterId')) return undefined;
  const valid = new Set(tokensOf(later).map(({ id }) => id));
  const gaps = gapsOf(later);
  const revoked = tokensOf(restored).filter(
    ({ id, createdMs }) =>
      !valid.has(id) && !gaps.some(([fromMs, toMs]) => createdMs >= fromMs && createdMs <= toMs),
  );
  for (const { id } of revoked) restored.prepare('DELETE FROM tokens WHERE id = ?').run(id);
  return revoked;
}

/** Records that this database lacks the tokens made since its backup, without their being revoked. */
export function recordGap(restored: Database, madeMs: number): void {
  const gaps: Gap[] = [...gapsOf(restored), [madeMs, Date.now()]];
  restored.prepare("INSERT OR REPLACE INTO settings VALUES ('gaps', ?)").run(JSON.stringify(gaps));
}

function gapsOf(db: Database): Gap[] {
  return JSON.parse(setting(db, 'gaps') ?? '[]') as Gap[];
}

function setting(db: Database, name: string): string | undefined {
  return db
    .prepare<[string], string>('SELECT value FROM settings WHERE name = ?')
    .pluck()
    .get(name);
}

function tokensOf(db: Database): TokenInfo[] {
  const infos = db.prepare<[], string>('SELECT info FROM tokens').pluck().all();
  return infos.map((info) => JSON.parse(info) as TokenInfo);
}
