import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { counted } from '../../base/units.ts';
import { dfs } from '../support/cluster.ts';

const WITHOUT_LOCALES = `
  delete globalThis.Intl;
  Number.prototype.toLocaleString = String.prototype.localeCompare = undefined;`;

test('a cluster runs a job without the locale data, which would cost each process megabytes', async () => {
  const dir = mkdtempSync(join(tmpdir(), 'hyrax-test-'));
  const preload = join(dir, 'preload.cjs');
  writeFileSync(preload, WITHOUT_LOCALES);
  const env = { DFS_HOME: join(dir, 'home'), NODE_OPTIONS: `--require "${preload}"` };
  const run = (command: string) => dfs(command.split(' '), { env, input: 'a b a' });
  onTestFinished(async () => {
    await run('cluster stop');
    rmSync(dir, { recursive: true });
  });
  for (const command of [
    'cluster start --port 0 --nodes 2',
    'put - /in',
    'job submit wordcount --input /in --output /out --json',
  ]) {
    expect([command, await run(command)]).toMatchObject([command, { code: 0 }]);
  }
  expect((await run('cat /out/part-*')).stdout).toBe('a\t2\nb\t1\n');
});

test('counts have their thousands marked', () => {
  expect([1, 999, 1000, 1_234_567].map((count) => counted(count, 'row'))).toEqual([
    '1 row',
    '999 rows',
    '1,000 rows',
    '1,234,567 rows',
  ]);
});
