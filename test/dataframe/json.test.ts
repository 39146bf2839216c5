import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { connected, warnings } from '../rdd/connected.ts';
import { typesOf } from './printed.ts';

const { cluster, sc } = await connected({ replication: 1 });
let files = 0;

async function json(
  content: string | Buffer,
  options = {},
  { chunkSize = 1 << 20, name = 'in.json' } = {},
) {
  const path = `/${++files}/${name}`;
  await cluster.write(path, content, { chunkSize });
  return sc.read.json(path, options);
}

const ROWS = [
  { id: 1, tags: ['a,]', 'é"}'], where: { x: 1.5, y: null } },
  { id: 2, tags: [], where: { x: 2, y: true } },
];
const LINES = ROWS.map((row) => JSON.stringify(row)).join('\n');

test.each(
  Object.entries({
    lines: LINES,
    'a BOM, CRLF and blank lines': `\ufeff${LINES.replace('\n', '\r\n\r\n')}\r\n`,
    'an array on one line': JSON.stringify(ROWS),
    'an indented array': JSON.stringify(ROWS, null, 2),
    'indented objects in a row': ROWS.map((row) => JSON.stringify(row, null, 1)).join('\n'),
    'an array in UTF-16': Buffer.from(`\ufeff${JSON.stringify(ROWS)}`, 'utf16le'),
  }),
)('%s give the same rows', async (_, content) => {
  for (const frame of [
    await json(content, { strict: true }, { chunkSize: 31 }),
    await json(gzipSync(content), { strict: true }, { name: 'in.json.gz' }),
  ]) {
    expect([await typesOf(frame), await frame.collect()]).toEqual([
      'id long, tags array<string>, where struct<x:double,y:boolean>',
      ROWS,
    ]);
  }
});

test('nothing is lost in inference: long numbers, mixed kinds, odd keys', async () => {
  const frame = await json(
    [
      '{"id": 12345678901234567890, "n": 1, "any": 1.5, "k": 1, "K": 2, "o": {"__proto__": {"a": 1}}, "one": 1.0}',
      '{"id": 1, "n": 9007199254740993, "any": {"b": [10000000000000000001]}, "s": "\\ud800", "k": 3, "k": 4}',
    ].join('\n'),
    {},
    { chunkSize: 60 },
  );
  expect(await frame.collect()).toEqual([
    {
      K: 2,
      any: '1.5',
      id: 12345678901234567890n,
      k_1: 1,
      n: 1,
      o: JSON.parse('{"__proto__":{"a":1}}'),
      one: 1,
      s: null,
    },
    {
      K: null,
      any: '{"b":[10000000000000000001]}',
      id: 1,
      k_1: 4,
      n: 9007199254740993n,
      o: null,
      one: null,
      s: '\ufffd',
    },
  ]);
  expect(await typesOf(frame.select('one'))).toBe('one double');
  expect(await (await json('{"n": NaN}\n{"n": 1}')).collect()).toEqual([
    { n: Number.NaN },
    { n: 1 },
  ]);
});

test('what is no row goes to badLines with its position, in lines and in arrays', async () => {
  const warned = warnings();
  const lines = await json(
    '{"n": 1}\n{"n": \n[2]\n{"n": 1.5}\n{"n": "3"}\n',
    { schema: 'n int' },
    { chunkSize: 10 },
  );
  expect(await lines.collect()).toEqual([{ n: 1 }, { n: 3 }]);
  expect(await lines.badLines.map(({ offset, text }) => [offset, text]).collect()).toEqual([
    [9, '{"n": '],
    [16, '[2]'],
    [20, '{"n": 1.5}'],
  ]);
  expect(warned).toEqual([expect.stringContaining('3 lines of')]);
  const array = await json('[{"é": 1}, 7,\n {"é": 2,}]');
  expect([await array.count(), await array.badLines.map(({ offset }) => offset).collect()]).toEqual(
    [1, [12, 16]],
  );
});

test('a file that is cut short, or is no JSON, is an error', async () => {
  await expect((await json('[{"a": 1}, {"a": 2}')).count()).rejects.toThrow(
    'its array is never closed',
  );
  await expect((await json('a,b\n1,2\n')).count()).rejects.toThrow('is malformed as JSON');
  expect(await (await json('{"id":1,"o":\n{"b":1}\n}')).collect()).toEqual([
    { id: 1, o: { b: 1 } },
  ]);
  expect(await (await json('[]')).count()).toBe(0);
});

test('a value that passes the check against a schema is also read', async () => {
  const row = { n: '007', x: '.5', yes: 1, ids: ['01'], counts: { '02': '03' } };
  const schema = 'n int, x double, yes boolean, ids array<long>, counts map<int,int>';
  for (const frame of [
    await json(JSON.stringify(row), { schema, strict: true }),
    sc.createDataFrame([row], schema),
  ]) {
    expect(await frame.collect()).toEqual([
      { n: 7, x: 0.5, yes: true, ids: [1], counts: new Map([[2, 3]]) },
    ]);
  }
});
