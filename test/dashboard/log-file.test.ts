import {
  mkdtempSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  writeSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { dashboardOf } from '../../cli/demo/narrator.ts';
import { LOG_LIMITS, LogFile } from '../../cluster/server/log-file.ts';
import { DFS, dfs, startNode, until } from '../support/cluster.ts';
import { outcomeOf } from '../support/outcome.ts';

const dir = mkdtempSync(join(tmpdir(), 'hyrax-test-'));
afterAll(() => rmSync(dir, { recursive: true }));

test('a log keeps its newest lines in order, in a few files, across restarts', () => {
  const path = join(dir, 'a.log');
  const standardError = openSync(path, 'a', 0o600);
  for (let line = 0, log = new LogFile(path); line < 13; line++) {
    if (line === 5) log = new LogFile(path);
    log.write(`${String(line).padEnd(LOG_LIMITS.bytes / 2)}\n`);
  }
  writeSync(standardError, '13\n');
  const names = readdirSync(dir).sort().reverse();
  expect(names).toEqual(['a.log.4', 'a.log.3', 'a.log.2', 'a.log.1', 'a.log']);
  const lines = names.flatMap((name) =>
    readFileSync(join(dir, name), 'latin1').trimEnd().split('\n'),
  );
  expect(lines.map((line) => Number.parseInt(line, 10))).toEqual([
    4, 5, 6, 7, 8, 9, 10, 11, 12, 13,
  ]);
  expect(statSync(`${path}.1`).mode & 0o777).toBe(0o600);
});

test('a log that cannot be rotated says so, and loses no line', () => {
  const [path, moved] = [join(dir, 'c.log'), join(dir, 'moved.log')];
  const log = new LogFile(path);
  log.write(`${'full'.padEnd(LOG_LIMITS.bytes)}\n`);
  renameSync(path, moved);
  for (const line of ['one\n', 'two\n']) log.write(line);
  const [, warning, ...rest] = readFileSync(moved, 'latin1').trimEnd().split('\n');
  expect(rest).toEqual(['one', 'two']);
  expect(JSON.parse(warning)).toMatchObject({ level: 40, msg: expect.stringContaining('ENOENT') });
});

test('a log that is a device, as /dev/stdout may be, is not rotated', () => {
  const path = join(dir, 'device.log');
  symlinkSync('/dev/null', path);
  const log = new LogFile(path);
  for (const _ of [1, 2]) log.write('\n'.repeat(LOG_LIMITS.bytes));
  expect(readdirSync(dir)).not.toContain('device.log.1');
});

test('--log-file takes the log off standard error, and a bad one is named', async () => {
  const args = ['namenode', '--dir', join(dir, 'master'), '--port', '0', '--log-file'];
  expect(await dfs([...args, join(dir, 'none', 'b.log')])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^dfs: .*none.b\.log/),
  });
  const path = join(dir, 'b.log');
  const master = startNode([DFS, ...args, path]);
  try {
    const read = () => (readdirSync(dir).includes('b.log') ? readFileSync(path, 'utf8') : '');
    const url = await until('it listens', () => /"url":"(.+?)"/.exec(read())?.[1]);
    const ready = await fetch(`${url}/health/ready`);
    expect([ready.status, await ready.json()]).toEqual([
      503,
      { ok: false, reason: 'no node is live' },
    ]);
    // Nor is a master that was started like this a local cluster's.
    const token = readFileSync(join(dir, 'master', 'secret'), 'utf8').trim();
    const dashboard = dashboardOf({ url, token });
    expect(await dashboard('viewer', {})).toMatchObject({ mayBreak: false });
    expect(await outcomeOf(dashboard('fault', { action: 'addNode' }))).toBe('EACCES');
  } finally {
    master.child.kill();
  }
  expect((await master.ended).stderr).toBe('');
});
