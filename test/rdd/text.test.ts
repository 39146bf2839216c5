// Text input from end to end. test/input has the reader's own cases.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { connected, upTo, warnings } from './connected.ts';

const { cluster, sc, jobsOf } = await connected();
const LINES = ['café', '', '😀 two', 'a longer line'];
const TEXT = '\ufeffcafé\r\n\r😀 two\na longer line';

describe.concurrent('the same lines are read', () => {
  const utf16 = Buffer.from(TEXT, 'utf16le');
  test.each<[string, string | Buffer, number]>([
    ['one-byte-chunks.txt', TEXT, 1],
    ['seven-byte-chunks.txt', TEXT, 7],
    ['utf-16le.txt', utf16, 5],
    ['utf-16be.txt', Buffer.from(utf16).swap16(), 9],
    ['two-members.gz', Buffer.concat([gzipSync(TEXT.slice(0, 3)), gzipSync(TEXT.slice(3))]), 16],
  ])('from %s', async (name, content, chunkSize) => {
    await sc.fs.writeFile(`/same/${name}`, content, { chunkSize });
    expect(await sc.textFile(`/same/${name}`).collect()).toEqual(LINES);
    const local = `file:${cluster.localFile(name, content)}`;
    expect(await sc.textFile(local, { minPartitions: 3 }).collect()).toEqual(LINES);
  });
});

test('folders, globs and lists skip marks, dot files and empty files', async () => {
  const files = {
    'a.log': '1\n',
    'b.txt': '2',
    'deep/c.log': '3\n',
    'empty.log': '',
    _SUCCESS: 'x',
    '.a.log': 'x',
  };
  await Promise.all(
    Object.entries(files).map(([name, text]) => sc.fs.writeFile(`/logs/${name}`, text)),
  );
  expect(await sc.textFile('/logs').collect()).toEqual(['1', '2', '3']);
  expect(await sc.textFile(['/logs/*/*.log', '/logs/*.log']).collect()).toEqual(['3', '1']);
  expect((await sc.wholeTextFiles('/logs/*.*').collect()).join('|')).toBe(
    '/logs/a.log,1\n|/logs/b.txt,2',
  );
  await expect(sc.textFile('/logs/*.csv').count()).rejects.toMatchObject({ code: 'ENOENT' });
});

test('a line that is not UTF-8 is read as Windows-1252, with one warning, unless told otherwise', async () => {
  const printed = warnings();
  await sc.fs.writeFile('/legacy.txt', Buffer.from('ok\ncaf\xe9\n\x80\n', 'latin1'), {
    chunkSize: 4,
  });
  const lines = (encoding?: string) => sc.textFile('/legacy.txt', { encoding }).collect();
  expect(await lines('windows-1251')).toEqual(['ok', 'cafй', 'Ђ']);
  expect(printed).toEqual([]);
  for (const _ of upTo(2)) expect(await lines()).toEqual(['ok', 'café', '€']);
  expect(printed).toEqual([expect.stringMatching(/\/legacy\.txt.*byte \d+.*encoding/)]);
  await expect(lines('utf-8')).rejects.toThrow(/\/legacy\.txt.*byte \d+/);
  await expect(lines('klingon')).rejects.toThrow('klingon');
});

test('a truncated gzip file is an error', async () => {
  await sc.fs.writeFile('/cut.gz', gzipSync(upTo(1000).join('\n')).subarray(0, -20));
  await expect(sc.textFile('/cut.gz').count()).rejects.toThrow(/\/cut\.gz.*(truncated|cut short)/);
});

test('small local files that share a chunk keep their own marks, ends and names', async () => {
  const files = {
    'a.txt': 'no newline',
    'b.txt': TEXT,
    'c.gz': gzipSync('zipped'),
    'd.txt': Buffer.from(TEXT, 'utf16le'),
    'e.txt': '',
    'f.txt': 'f'.repeat(200_000),
    'g.txt': 'cr\r',
    'h.txt': '\nlf',
  };
  mkdirSync(join(cluster.dir, 'mixed'));
  for (const [name, content] of Object.entries(files)) cluster.localFile(`mixed/${name}`, content);
  const folder = `file:${cluster.dir}/mixed`;
  const lines = ['no newline', ...LINES, 'zipped', ...LINES, files['f.txt'], 'cr', '', 'lf'];
  expect(await sc.textFile(folder).collect()).toEqual(lines);
  expect(await sc.textFile(`${folder}/[gh]*`, { minPartitions: 6 }).collect()).toEqual(
    lines.slice(-3),
  );
  expect(await sc.wholeTextFiles(folder).lookup(`${folder}/g.txt`)).toEqual(['cr\r']);
});

test('10,000 small files are read by a few tasks', async () => {
  mkdirSync(join(cluster.dir, 'many'));
  for (const index of upTo(10_000)) cluster.localFile(`many/${index}.txt`, `${index}\n`);
  const [job] = await jobsOf(async () => {
    const stats = await sc.textFile(`file:${cluster.dir}/many`).map(Number).stats();
    expect(stats).toMatchObject({ count: 10_000, sum: 49_995_000 });
  });
  expect(job.counters.mapTasks).toBeLessThan(10);
});

test('records may end at a delimiter, and come with their paths', async () => {
  await sc.fs.writeFile('/notes/a.txt', 'one\ntwo\n\n\nthree\n\n', { chunkSize: 3 });
  await sc.fs.writeFile('/notes/b.gz', gzipSync('four\n\nfive'));
  expect(await sc.textFile('/notes', { delimiter: '\n\n', withPath: true }).collect()).toEqual([
    ['/notes/a.txt', 'one\ntwo'],
    ['/notes/a.txt', '\nthree'],
    ['/notes/b.gz', 'four'],
    ['/notes/b.gz', 'five'],
  ]);
  expect(await sc.textFile('/notes/a.txt', { withPath: true }).first()).toEqual([
    '/notes/a.txt',
    'one',
  ]);
});

test('a delimiter is not found inside a character of Shift JIS', async () => {
  // The second byte of ポ is that of |.
  await sc.fs.writeFile('/sjis.txt', Buffer.from('837c7c837c837c7c61', 'hex'), { chunkSize: 1 });
  const records = sc.textFile('/sjis.txt', { delimiter: '|', encoding: 'shift_jis' });
  expect(await records.collect()).toEqual(['ポ', 'ポポ', 'a']);
});
