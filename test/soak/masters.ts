// What the soak asks of three masters: that each catches up, and that all end with the same rows.
import { deepStrictEqual } from 'node:assert';
import { join } from 'node:path';
import { connect, type Database } from '../../base/disk/sqlite.ts';
import type { LocalCluster } from '../../cluster/local/local-cluster.ts';
import { HISTORY_FILE } from '../../mapreduce/scheduler/history.ts';
import { DATABASE_FILE } from '../../namenode/metadata/schema.ts';
import { until } from '../support/cluster.ts';

const TABLES = `SELECT name, wr FROM pragma_table_list
  WHERE schema = 'main' AND name NOT LIKE 'sqlite%' ORDER BY name`;

/** Until then, the loss of another master would be the second. */
export async function allCaughtUp(local: LocalCluster): Promise<void> {
  for (const url of local.home.lastUrl().split(',')) {
    // A leader that steps down hangs up on its callers.
    const readiness = () =>
      fetch(`${url}/health/ready`)
        .then((reply) => reply.text())
        .catch(String);
    await until(`${url} has caught up`, async () =>
      /"ok":true|is a follower/.test(await readiness()),
    );
  }
}

/** Compares running masters, at a moment when all have applied the same entry. Returns how many rows. */
export async function compareDatabases(local: LocalCluster): Promise<number> {
  await allCaughtUp(local);
  const names = local.masterNames;
  let rows = 0;
  for (const file of [DATABASE_FILE, HISTORY_FILE]) {
    const dbs = names.map((name) => connect(join(local.dirOf(name), file), { readonly: true }));
    try {
      await until(`each ${file} is at the same entry`, () => {
        const positions = dbs.map((db) => {
          db.exec(db.inTransaction ? 'ROLLBACK; BEGIN' : 'BEGIN');
          return db.prepare('SELECT position FROM applied').pluck().get();
        });
        return new Set(positions).size === 1;
      });
      const [first, ...others] = dbs.map(tablesOf);
      for (const other of others) deepStrictEqual(other, first);
      rows += Object.values(first).flat().length;
    } finally {
      for (const db of dbs) db.close();
    }
  }
  return rows;
}

function tablesOf(db: Database): Record<string, string[]> {
  const tables = db.prepare<[], { name: string; wr: number }>(TABLES).all();
  return Object.fromEntries(
    tables.map(({ name, wr: hasNoRowid }) => {
      const rows = db.prepare(`SELECT ${hasNoRowid ? '' : 'rowid AS "#", '}* FROM ${name}`).all();
      return [name, rows.map((row) => JSON.stringify(row)).sort()];
    }),
  );
}
