import { expect, test } from 'vitest';
import { connected, inOrder, upTo } from '../rdd/connected.ts';
import { printed, typesOf } from './printed.ts';

const { sc, trace, jobsOf } = await connected();
const people = sc.createDataFrame([
  { id: 1, 'first name': 'Ann', 'a"; --': 5 },
  { id: 2, 'first name': 'Bo', 'a"; --': 7 },
  { id: 3, 'first name': 'Bo' },
]);
const pets = sc.createDataFrame(
  [
    [1, 'cat'],
    [1, 'dog'],
    [9, 'eel'],
  ],
  'id int, pet string',
);
const valuesOf = async (frame) => (await frame.collect()).map(Object.values);

test('a name needs no quoting, in any call', async () => {
  const result = people
    .withColumn('x" FROM y', 'a"; --')
    .withColumn('ID', 'id * 10')
    .where("`first name` <> '`'")
    .groupBy('First Name')
    .agg('sum(id) as total', 'max("x"" FROM y") as `the most`')
    .orderBy('first name desc')
    .select('first name', 'the most', 'total + 1 as next');
  expect(await result.collect()).toEqual([
    { 'first name': 'Bo', 'the most': 7, next: 51 },
    { 'first name': 'Ann', 'the most': 5, next: 11 },
  ]);
});

test('an argument cannot reach into the query around it', async () => {
  await expect(people.where('true) OR (true').count()).rejects.toThrow(
    'neither a column nor an expression',
  );
  await expect(people.where('true UNION SELECT false').count()).rejects.toThrow(
    'nor one expression',
  );
  await expect(people.select('id FROM range(9)').count()).rejects.toThrow('nor one expression');
  await expect(people.orderBy('id LIMIT 1').count()).rejects.toThrow('nor one expression');
  expect(await people.where('id > 1 -- the rest').count()).toBe(2);
  await expect(people.select('frist name').count()).rejects.toThrow(
    /frames.test.ts:\d+: .*Did you mean "first name"/,
  );
});

test('joins go by shared columns or by a condition, and aliases outlive them', async () => {
  const ids = people.select('id');
  expect(inOrder(await valuesOf(ids.join(pets, 'id', { how: 'full' })))).toEqual([
    [1, 'cat'],
    [1, 'dog'],
    [2, null],
    [3, null],
    [9, 'eel'],
  ]);
  expect(inOrder(await valuesOf(ids.join(pets, ['id'], 'left_anti')))).toEqual([[2], [3]]);
  expect([
    await ids.join(ids, 'id').count(),
    await ids.join(pets, undefined, 'cross').count(),
  ]).toEqual([3, 9]);
  const pairs = people
    .alias('a')
    .where('a.id < 3')
    .join(people.alias('b'), 'a.id + 1 = b.id')
    .join(pets.alias('p'), 'p.id = a.id', 'left');
  expect(await valuesOf(pairs.select('a.id', 'b.id AS next', 'pet').orderBy('next, pet'))).toEqual([
    [1, 2, 'cat'],
    [1, 2, 'dog'],
    [2, 3, null],
  ]);
  await expect(pairs.where('true').select('b.id').count()).rejects.toThrow('An alias lasts');
  await expect(ids.join(pets, 'idd').count()).rejects.toThrow('Did you mean "id"');
  expect(() => ids.join(pets, 'id', 'sideways')).toThrow('needs how to be');
});

test('a join with no condition must say that it is a cross join', async () => {
  expect(await people.join(pets, [], { how: 'cross' }).count()).toBe(9);
  for (const on of [undefined, [], { how: 'cross' }])
    expect(() => people.join(pets, on)).toThrow("write join(other, [], { how: 'cross' })");
});

test('an argument that would be ignored is refused', async () => {
  expect(() => pets.union(pets, pets)).toThrow('Write a.union(b).union(c)');
  expect(() => pets.distinct('id')).toThrow('select them first');
  expect(() => pets.where('id > ?', [1])).toThrow('use sc.sql');
  await expect(pets.count('id')).rejects.toThrow('count takes nothing');
});

test('habits from Spark and JavaScript get the SQL for them', async () => {
  const events = pets.withColumn('at', '1');
  for (const [frame, remedy] of [
    [events.where('pet = "cat"'), "write 'cat', in single quotes"],
    [events.where('pet in ("cat")'), "write 'cat', in single quotes"],
    [events.where("pet === 'cat'"), 'SQL has no ===. Write ='],
    [events.where("pet = 'cat' && id > 0"), 'AND and OR'],
    [events.where("pet = 'cat' || id > 0"), 'AND and OR'],
    [events.where('id > ?'), 'cannot have parameters'],
    [events.where('at > 0'), 'If it is a column, write "at"'],
    [sc.sql('SELECT id, at FROM events'), 'If it is a column, write "at"'],
    [events.orderBy('id', 'desc'), "as in 'age desc'"],
    [events.join(people, 'id = id'), 'give each table an alias'],
  ])
    await expect(frame.count()).rejects.toThrow(remedy);
  await expect(pets.select('pat').count()).rejects.toThrow(/Did you mean "pet"\?$/);
});

test('SHOW TABLES lists the views', async () => {
  expect(await sc.sql('SHOW TABLES').collect()).toEqual([]);
  pets.createOrReplaceTempView("pet's");
  people.createOrReplaceTempView('people');
  expect(await valuesOf(sc.sql('SHOW TABLES'))).toEqual([['people'], ["pet's"]]);
  await expect(sc.sql('SHOW DATABASES').count()).rejects.toThrow('SHOW TABLES lists the views');
});

test('an alias outlives cache()', async () => {
  const owners = people.alias('o').cache();
  expect(await owners.join(pets.alias('p'), 'o.id = p.id').count()).toBe(2);
});

test('values go from an RDD to a DataFrame and back unchanged', async () => {
  const row = {
    n: -0.5,
    big: 2n ** 62n,
    endless: Number.NEGATIVE_INFINITY,
    text: 'a\0"\n😀',
    at: new Date(-1),
    bytes: Buffer.of(0, 92, 255),
    list: [[1, null], []],
    map: new Map([[1, { deep: Buffer.of(1) }]]),
    ['__proto__']: true,
  };
  const frame = sc.createDataFrame(sc.range(3).map(() => row));
  expect(
    await frame
      .distinct()
      .rdd.map((each) => each)
      .collect(),
  ).toEqual([row]);
  expect(
    await sc
      .createDataFrame(frame.rdd, await frame.schema())
      .limit(1)
      .collect(),
  ).toEqual([row]);
  expect(await printed(() => frame.select('list', 'map', 'text').show(1, false))).toContain(
    '|[[1, NULL], []]|{1 -> {[01]}}|a\\x00"\\n😀|',
  );
});

test('rows that fit no schema are refused', async () => {
  await expect(sc.createDataFrame([[1, 2]]).count()).rejects.toThrow('need a schema');
  await expect(sc.createDataFrame([]).count()).rejects.toThrow('Give a schema');
  await expect(sc.createDataFrame([{ n: 1.5 }], 'n long').collect()).rejects.toThrow(
    '1.5 does not fit n',
  );
  const empty = sc.createDataFrame([], 'n long');
  expect([await empty.count(), await typesOf(empty.where('n > 1'))]).toEqual([0, 'n long']);
});

test('a cached DataFrame is computed once, also for what is made from it, until it is unpersisted', async () => {
  const { note, notes } = trace();
  const frame = sc
    .createDataFrame(
      sc.range(4).map((n) => ({ n: note(n) })),
      'n long',
    )
    .where('n > 0')
    .cache();
  frame.createOrReplaceTempView('Kept');
  expect([
    await frame.count(),
    await valuesOf(sc.sql('SELECT sum(n) FROM kept')),
    notes().length,
  ]).toEqual([3, [[6]], 4]);
  await frame.unpersist().count();
  expect(notes()).toHaveLength(8);
});

test('the first rows take only the first partition, and a sort keeps its order through later calls', async () => {
  const numbers = sc.createDataFrame(
    sc.range(80, 8).map((n) => [n]),
    'n long',
  );
  const jobs = await jobsOf(async () =>
    expect(await valuesOf(numbers.limit(2))).toEqual([[0], [1]]),
  );
  expect(jobs.map(({ counters }) => counters.mapTasks)).toEqual([1]);
  const sorted = numbers.orderBy('n desc').where('n % 2 = 0').select('n / 2');
  expect((await valuesOf(sorted)).flat()).toEqual(upTo(40).reverse());
  expect((await valuesOf(sorted.limit(12))).flat()).toEqual(upTo(40).reverse().slice(0, 12));
});

test('a loop may chain hundreds of calls', async () => {
  let frame = people.select('id');
  for (const _ of upTo(300)) frame = frame.withColumn('id', 'id + 1');
  let all = frame;
  for (const _ of upTo(20)) all = all.union(pets.select('id'));
  expect(await valuesOf(all.groupBy().agg('sum(id)'))).toEqual([[906 + 220]]);
});
