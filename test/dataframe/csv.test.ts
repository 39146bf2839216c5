import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { connected, warnings } from '../rdd/connected.ts';
import { typesOf } from './printed.ts';

const { cluster, sc } = await connected({ replication: 1 });
let files = 0;

async function csv(
  content: string | Buffer,
  options = {},
  { chunkSize = 1 << 20, name = 'in.csv' } = {},
) {
  const path = `/${++files}/${name}`;
  await cluster.write(path, content, { chunkSize });
  return sc.read.csv(path, options);
}

const CLEAN = 'city,price,note\nKöln,1234.5,"a, b; c"\nCafé €,0.25,\nOslo,3,x\n';
const ROWS = [
  { city: 'Köln', price: 1234.5, note: 'a, b; c' },
  { city: 'Café €', price: 0.25, note: null },
  { city: 'Oslo', price: 3, note: 'x' },
];
const by = (delimiter: string) => CLEAN.replace(/,(?! )/g, delimiter);
const SEMICOLONS = by(';').replaceAll('.', ',');

test.each(
  Object.entries({
    clean: CLEAN,
    tabs: by('\t'),
    pipes: by('|'),
    'semicolons and decimal commas': SEMICOLONS,
    'points between thousands': SEMICOLONS.replace('1234', '1.234'),
    'commas between thousands': CLEAN.replace('1234.5', '"1,234.50"'),
    'no-break spaces between thousands': SEMICOLONS.replace('1234', '1\u00a0234'),
    'a space after each comma': by(', ').replace('0.25, ', '0.25,'),
    "Excel's sep line": `sep=;\n${SEMICOLONS}`,
    'a BOM and CRLF': `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`,
    'lone CRs and no last line break': CLEAN.trim().replaceAll('\n', '\r'),
    'UTF-16': Buffer.from(`\ufeff${by('\t')}`, 'utf16le'),
    'Windows-1252': Buffer.from(CLEAN.replace('€', '\x80'), 'latin1'),
    'empty rows': `\n${CLEAN.replace('Oslo', '\n,,\n  \nOslo')},,\n`,
    'blank lines between all rows': CLEAN.replaceAll('\n', '\r\r\n'),
    'a title': `Prices, 2024\n\n${CLEAN}`,
    'a padded title': `Prices;;\nin euros;;\n;;\n${SEMICOLONS}`,
    'empty columns at the right': CLEAN.replaceAll('\n', ',,\n'),
    'a delimiter after each row': CLEAN.replaceAll('\n', ',\n').replace('note,', 'note'),
    'quotes on everything':
      '"city","price","note"\n"Köln","1234.5","a, b; c"\n"Café €","0.25",""\n"Oslo","3","x"\n',
    'spaces around numbers and names': CLEAN.replace('price', ' price ')
      .replace('0.25,', ' 0.25 ,')
      .replace(',"', ', "'),
  }),
)('a file with %s gives the same rows', async (_, content) => {
  warnings();
  for (const chunkSize of [23, 1000]) {
    const frame = await csv(content, { strict: true }, { chunkSize });
    expect([await typesOf(frame), await frame.collect()]).toEqual([
      'city string, price double, note string',
      ROWS,
    ]);
  }
});

test('gzip of several members is read whole, and a truncated one is an error', async () => {
  const zipped = Buffer.concat([gzipSync(CLEAN.slice(0, 30)), gzipSync(CLEAN.slice(30))]);
  expect(await (await csv(zipped, {}, { name: 'in.csv.gz', chunkSize: 20 })).collect()).toEqual(
    ROWS,
  );
  await expect(
    (await csv(zipped.subarray(0, -9), {}, { name: 'in.csv.gz' })).count(),
  ).rejects.toThrow('cut short');
});

test('a stray quote is an error if it would take rows with it, wherever the chunks end', async () => {
  const rows = Array.from({ length: 60 }, (_, at) => `${at},name ${at}\n`).join('');
  for (const [between, last, lines] of [
    [rows, '7,"Lee, Ann"', 62],
    [rows, '7,5",more', 62],
    ['', '7,"Lee, Ann"', 2],
  ]) {
    for (const chunkSize of [50, 1 << 20]) {
      const frame = await csv(`id,name\n1,"oops\n${between}${last}\n8,z\n`, {}, { chunkSize });
      await expect(frame.count()).rejects.toThrow(`at byte 8 joins ${lines} lines into one`);
    }
  }
  const warned = warnings();
  const noRowLost = await csv('id,name\n1,"two\nlines",more\n8,z\n');
  expect(await noRowLost.collect()).toEqual([{ id: 8, name: 'z' }]);
  expect(warned).toEqual([expect.stringContaining('it has 3 fields')]);
});

test('lines that look like rows inside a quoted field stay in it, across chunks', async () => {
  const inner = `${'7,"x"\r\n'.repeat(12)}end`;
  const content = `id,text\n1,5" nail\n2,"${inner.replaceAll('"', '""')}"\n3,last\n`;
  for (const chunkSize of [7, 50]) {
    expect((await (await csv(content, {}, { chunkSize })).collect()).map(Object.values)).toEqual([
      [1, '5" nail'],
      [2, inner],
      [3, 'last'],
    ]);
  }
});

test('30,000 integers and then 1.5 sum to 30001.5, and as integers the 1.5 is a bad line', async () => {
  const warned = warnings();
  const content = `n\n${'1\n'.repeat(30_000)}1.5\n`;
  const sum = async (frame) => (await frame.groupBy().agg('sum(n) AS sum').collect())[0].sum;
  expect(await sum(await csv(content, {}, { chunkSize: 25_000 }))).toBe(30_001.5);
  const asIntegers = await csv(content, { schema: 'n long' }, { chunkSize: 25_000 });
  expect(await sum(asIntegers)).toBe(30_000);
  expect(await asIntegers.select('n + 1').badLines.collect()).toMatchObject([
    { offset: 60_002, text: '1.5', reason: '"1.5" does not fit n, which is of type long' },
  ]);
  expect(warned).toHaveLength(1);
  await expect(sum(await csv(content, { schema: 'n long', strict: true }))).rejects.toThrow(
    /strict.*byte 60002/,
  );
});

test('no value is changed by the type that is inferred for it', async () => {
  const columns = {
    zip: ['00501', '12345', 'string'],
    phone: ['+4930123', '+4940456', 'string'],
    id: ['12345678901234567890', '7', 'decimal(38,0)', 12345678901234567890n, 7],
    edge: ['9223372036854775807', '-9007199254740991', 'long', 2n ** 63n - 1n, -(2 ** 53 - 1)],
    exact: ['0.12345678901234567891', '2', 'decimal(38,20)', '0.12345678901234567891', 2],
    mixed: ['9007199254740993', '0.5', 'decimal(38,1)', '9007199254740993.0', 0.5],
    printed: ['0.30000000000000004', '1e-7', 'double', 0.1 + 0.2, 1e-7],
    endless: ['NaN', '1', 'double', Number.NaN, 1],
    huge: ['9'.repeat(45), '1', 'string'],
    flag: ['TRUE', 'false', 'boolean', true, false],
    day: ['2024-02-29', '2024/3/1', 'date', new Date('2024-02-29'), new Date('2024-03-01')],
    noDay: ['2023-02-29', '2023-02-28', 'string'],
    time: [
      '2024-01-01',
      '2024-01-01T01:02:03.5',
      'timestamp',
      new Date('2024-01-01'),
      new Date('2024-01-01T01:02:03.5Z'),
    ],
    zoned: [
      '2024-01-01 01:00+01:00',
      '2024-01-01T00:00:00Z',
      'timestamptz',
      new Date('2024-01-01'),
      new Date('2024-01-01'),
    ],
    noTime: ['2024-01-01 10:00:300', '2024-01-01 10:00:30', 'string'],
    address: ['192.168.100.200', '10.100.100.100', 'string'],
  };
  warnings();
  const all = Object.entries(columns);
  const frame = await csv(
    [all.map(([name]) => name), all.map(([, [a]]) => a), all.map(([, [, b]]) => b)].join('\n'),
    {},
    { chunkSize: 200 },
  );
  expect(await typesOf(frame)).toBe(all.map(([name, [, , type]]) => `${name} ${type}`).join(', '));
  expect(await frame.collect()).toEqual(
    [0, 1].map((row) =>
      Object.fromEntries(all.map(([name, cells]) => [name, cells[row + 3] ?? cells[row]])),
    ),
  );
});

test('what is ambiguous stays text or is refused, and the message names the option that settles it', async () => {
  const warned = warnings();
  const content = 'day,amount,n\n01/02/2020,"1,234",NA\n01/20/2020,"5,678",4\n';
  const frame = await csv(content, {}, { chunkSize: 30 });
  expect(await typesOf(frame)).toBe('day string, amount string, n string');
  expect(warned).toEqual([
    expect.stringMatching(/"day".*dateOrder/),
    expect.stringMatching(/"amount".*option decimal/),
  ]);
  await expect(frame.select('sum(n)').collect()).rejects.toThrow(
    /"n" is text, since it holds "NA".*nullValue/,
  );
  expect(
    await (await csv(content, { dateOrder: 'mdy', decimal: '.', nullValue: 'NA' })).collect(),
  ).toEqual([
    { day: new Date('2020-01-02'), amount: 1234, n: null },
    { day: new Date('2020-01-20'), amount: 5678, n: 4 },
  ]);
  await expect((await csv('a;b,c\nx;y,z\n')).count()).rejects.toThrow(
    'by "," or by ";". Set the option delimiter',
  );
  expect(await typesOf(await csv('a;b\n1.234;x\n'))).toBe('a string, b string');
  expect(await typesOf(await csv('a\tb\n1,2\t1.234\n'))).toBe('a double, b string');
  expect([await typesOf(await csv('a;b\n1,2;1.234\n')), warned.at(-1)]).toEqual([
    'a double, b long',
    expect.stringContaining('between the thousands'),
  ]);
  await expect(
    (await csv('a;b\n1,250;x\n', { schema: 'a double', strict: true })).count(),
  ).rejects.toThrow('set the option decimal');
  await (await csv('id,n\n1,5\n2,6\nTotal,11\n')).count();
  expect(warned.at(-1)).toMatch(/"id".*stays text, since it holds "Total"/);
  await (await csv('1,2\n3,4\n')).count();
  expect(warned.at(-1)).toContain('set the option header to false');
});

test('a column with both marks is text if either may be the decimal one, and else a number', async () => {
  const warned = warnings();
  const valuesOf = async (content) => (await (await csv(content)).collect()).map(({ a }) => a);
  expect(await valuesOf('a,b\n"1,234",x\n1.234,y\n')).toEqual(['1,234', '1.234']);
  expect(await valuesOf('a,b\n"1,234",x\nNaN,y\n')).toEqual(['1,234', 'NaN']);
  expect(warned).toEqual(Array(2).fill(expect.stringMatching(/"a".*option decimal/)));
  expect(await valuesOf('a\tb\n1,234\t1,5\n1.5\t2\n')).toEqual([1234, 1.5]);
});

test.each(
  [
    ['price\n1,5\n2,25\n', {}, [{ price: 1.5 }, { price: 2.25 }]],
    [
      '1;x\n2;y\n',
      { header: false },
      [
        { _c0: 1, _c1: 'x' },
        { _c0: 2, _c1: 'y' },
      ],
    ],
    ['007;x\n', { header: false, schema: 'n int, s string' }, [{ n: 7, s: 'x' }]],
    ['a,b,c\n1,2,3\n', { schema: 'C string, a double' }, [{ C: '3', a: 1 }]],
    [
      ',a,A,__proto__,"x ""y"""\n1,2,3,4,5\n',
      {},
      [JSON.parse('{"_c0":1,"a":2,"A_1":3,"__proto__":4,"x \\"y\\"":5}')],
    ],
    ['a,b\n"x\\"y",""\n', { escape: '\\' }, [{ a: 'x"y', b: '' }]],
    ['a,b\n"x,y"\n', { quote: '' }, [{ a: '"x', b: 'y"' }]],
    ['x,y\nz,w\na,b\n1,2\n', { skip: 2 }, [{ a: 1, b: 2 }]],
    [`a,b\n1,${'é'.repeat(1_200_000)}\n`, {}, [{ a: 1, b: 'é'.repeat(1_200_000) }]],
    [
      'item;kg\ntea;1,250\nbun;0,5\n',
      { schema: 'item string, kg double' },
      [
        { item: 'tea', kg: 1.25 },
        { item: 'bun', kg: 0.5 },
      ],
    ],
    [
      'name,n\n\nAnn,NA\nBob,3\n',
      {},
      [
        { name: 'Ann', n: 'NA' },
        { name: 'Bob', n: '3' },
      ],
    ],
    ['a,b\n´x,y´,1\n', { quote: '´' }, [{ a: 'x,y', b: 1 }]],
    [`${'\n'.repeat(1200)}a,b\n1,2\n`, {}, [{ a: 1, b: 2 }]],
    [`${':\n'.repeat(1200)}1:2\n`, { header: false, delimiter: ':' }, [{ _c0: 1, _c1: 2 }]],
    ['a,b\n', {}, []],
    ['', {}, []],
  ].map((each, at) => [at, ...each]),
)('case %d of headers, quotes and schemas', async (_, content, options, rows) => {
  expect(await (await csv(content, { strict: true, ...options })).collect()).toEqual(rows);
});

test('the files of a folder are matched by name and widened, and marks and empty files are skipped', async () => {
  const contents = {
    '1.csv': 'a,b\n1,2\n',
    '2.csv': 'B;c;a\nx;true;2.5\n',
    '3.csv': '',
    _SUCCESS: 'no',
    '.hidden': 'no',
  };
  for (const [name, content] of Object.entries(contents))
    await cluster.write(`/folder/${name}`, content);
  expect(await sc.read.csv('/folder').collect()).toEqual([
    { a: 1, b: '2', c: null },
    { a: 2.5, b: 'x', c: true },
  ]);
  expect(await sc.sql("FROM read_csv('/folder/[13].csv', header = false)").count()).toBe(2);
});

test('a schema that renames columns does so alike in every file', async () => {
  for (const [at, content] of ['x,y\n1,2\n', 'y,x\n2,1\n', 'x,z\n1,9\n'].entries())
    await cluster.write(`/renamed/${at}`, content);
  const valuesWith = async (schema) =>
    (await sc.read.csv('/renamed', { schema }).collect()).map(Object.values);
  for (const schema of ['a long, b long', 'x long, y long'])
    expect(await valuesWith(schema)).toEqual([
      [1, 2],
      [1, 2],
      [1, null],
    ]);
});

test('bad options and schemas are refused by name', async () => {
  expect(() => sc.read.csv('/x', { sep: ';' })).toThrow('takes its options as');
  expect(() => sc.read.csv('/x', { delimiter: '::' })).toThrow('delimiter to be one character');
  await expect((await csv('name,age,x\n', { schema: 'nmae string' })).count()).rejects.toThrow(
    'Did you mean "name"',
  );
  await expect((await csv('a\n', { schema: 'a strng' })).count()).rejects.toThrow(
    '"strng", in the schema for a, is not a type',
  );
  await expect((await csv('a\n', { schema: { a: 'int); select (1' } })).count()).rejects.toThrow(
    'is not a type',
  );
});
