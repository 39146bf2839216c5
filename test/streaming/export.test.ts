// An exported script by itself, with no cluster.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { dfs, startNode } from '../support/cluster.ts';

const cwd = mkdtempSync(join(tmpdir(), 'hyrax-test-'));
afterAll(() => rmSync(cwd, { recursive: true }));
writeFileSync(
  join(cwd, 'job.js'),
  `export default {
    map(line, emit, context) {
      setInterval(() => {}, 1000);
      if (line === 'where') context.inputPath;
      for (let n = 0; n < Number(line); n++) emit(n % 2 ? 'odd' : n + context.params.unit, 1);
    },
    combine: (a, b) => a + b,
    reduce(key, values, emit) {
      try { emit(key, [...values].reduce((a, b) => a + b)); } catch {}
    },
  };`,
);
await dfs(['job', 'export', 'job.js', '--param', 'unit=m'], { cwd });
const run = (input: string, ...args: string[]) =>
  startNode(['job.streaming.mjs', ...args], { cwd, input }).ended;
const sorted = (text: string) => `${text.split('\n').slice(0, -1).sort().join('\n')}\n`;

test('it runs in a pipeline, takes parameters, and ends though the job has a timer', async () => {
  const maps = await Promise.all([run('4\n', 'map'), run('2', 'map', 'unit=a=b')]);
  const { stdout } = await run(sorted(maps.map((map) => map.stdout).join('')), 'reduce');
  expect(stdout).toBe('0a=b\t1\n0m\t1\n2m\t1\nodd\t3\n');
});

test('a mapper whose memory fills gives a key more than once, and the reducer merges them', async () => {
  const mapped = (await run('600000\n', 'map')).stdout;
  const odd = mapped.match(/^!Hodd.*\n/gm) ?? [];
  expect(odd.length).toBeGreaterThan(1);
  expect((await run(odd.join(''), 'reduce')).stdout).toBe('odd\t300000\n');
});

test('a misused script fails, even if the job catches the error', async () => {
  const [first, second] = (await run('2\n', 'map')).stdout.split('\n');
  const results = await Promise.all([
    run(`${second}\n${first}\n`, 'reduce'),
    run('word\t1\n', 'reduce'),
    run('where\n', 'map'),
    run(''),
  ]);
  expect(results).toMatchObject([
    { code: 1, stderr: expect.stringContaining('is not sorted') },
    { code: 1, stderr: expect.stringContaining('which its mapper did not print') },
    { code: 1, stderr: expect.stringMatching(/on the line 'where'.*mapreduce_map_input_file/s) },
    { code: 255, stderr: expect.stringContaining('| LC_ALL=C sort |') },
  ]);
});

test("an export replaces an earlier one but no file of the user's, and refuses what would differ", async () => {
  writeFileSync(join(cwd, 'mine.mjs'), 'mine');
  const exports = [
    ['job.js'],
    ['sort', '--script', 'mine.mjs'],
    ['sort', '--reducers', '2'],
    ['sort', '--input', '/a,b'],
  ];
  expect(
    await Promise.all(exports.map((args) => dfs(['job', 'export', ...args], { cwd }))),
  ).toMatchObject([
    { code: 0, stdout: expect.stringMatching(/^mapred streaming /) },
    { code: 1, stderr: expect.stringContaining('Only an earlier export is replaced') },
    { code: 1, stderr: expect.stringContaining('only with one reducer') },
    { code: 1, stderr: expect.stringContaining('would take it for several paths') },
  ]);
  expect(readFileSync(join(cwd, 'mine.mjs'), 'utf8')).toBe('mine');
});
