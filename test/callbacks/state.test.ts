import { expect, test } from 'vitest';
import { startProject } from './project.ts';

const { run, quietly, write } = await startProject();

test("each attempt starts from the driver's values, of every kind", async () => {
  const printed = await quietly(`
    const seen = new Set(), bytes = new Uint8Array(1), when = new Date(0), pattern = /a/g;
    let calls = 0;
    const next = () => ++calls;
    class Counter { static made = 0; static count() { Counter.more = (Counter.more ?? 0) + 1; return ++Counter.made + Counter.more; } }
    const rdd = sc.range(1, 1).map(() => [
      seen.add(seen.size).size, ++bytes[0], when.setTime(+when + 1), pattern.test('a'), next(), Counter.count(),
    ]);
    for (let i = 0; i < 3; i++) await show(rdd);
    const unseen = new Set();
    await show(sc.parallelize([3, 1, 2, 3, 1], 1).filter((n) => !unseen.has(n) && unseen.add(n)).sortBy((n) => n));`);
  expect(printed.split('\n')).toEqual([...Array(3).fill('1,1,1,true,1,2'), '1,2,3']);
});

test('state that the tasks cannot share gets one warning, and a cache gets none', async () => {
  const { printed, warnings } = await run(`
    const seen = new Set(), found = [], counts = {}, memo = new Map();
    let id = 0; const nextId = () => id++;
    const four = sc.parallelize(['a', 'b', 'a', 'b'], 2);
    await show(four.filter((word) => !seen.has(word) && seen.add(word)));
    await four.coalesce(1).foreach((word) => found.push(word));
    await show(four.map((word) => (counts[word] = (counts[word] ?? 0) + 1)));
    await show(four.map(() => nextId()));
    await show(four.map((word) => memo.get(word) ?? memo.set(word, word.toUpperCase()).get(word)));`);
  expect(printed).toBe('a,b,a,b\n1,1,1,1\n0,1,0,1\nA,B,A,B');
  expect(warnings).toEqual([
    expect.stringMatching(/filter at main\d+\.mjs:4 uses `seen`, which the task changes.*distinct/),
    expect.stringMatching(/:5 uses `found`/),
    expect.stringMatching(/:6 uses `counts`/),
    expect.stringMatching(/:7 uses `nextId`, which changes a variable/),
  ]);
});

test('perExecutor makes its value once in an executor, and setup runs once before later tasks', async () => {
  const printed = await quietly(`
    class Pool { #uses = 0; use() { return ++this.#uses; } }
    const pool = sc.perExecutor(() => new Pool()), slow = sc.perExecutor(async () => 'ready');
    const ask = () => show(sc.range(2, 2).mapAsync(async () => [pool.value.use(), pool.value instanceof Pool, await slow.value, globalThis.setups]));
    await ask();
    sc.setup(async () => { await null; Object.assign(globalThis, { setups: (Reflect.get(globalThis, 'setups') ?? 0) + 1 }); });
    await ask();
    console.log(pool.value.use());`);
  expect(printed).toBe('1,true,ready,,2,true,ready,\n3,true,ready,1,4,true,ready,1\n1');
});

test('a setup that fills what it captured is told that tasks will not see it', async () => {
  const { warnings } = await run(`
    const table = new Map();
    sc.setup(() => table.set('a', 'b'));
    await show(sc.range(1).map(() => table.get('a')));`);
  expect(warnings).toEqual([expect.stringMatching(/setup at .*:2 uses `table`.*perExecutor/)]);
});

test('a callback that uses an index gets one warning, and other functions of two parameters none', async () => {
  const { warnings } = await run(`
    const lines = sc.parallelize(['1', '2']);
    for (let i = 0; i < 2; i++) await show(lines.filter((line, index) => index > 0));
    await show(lines.map(parseInt).map((n, unused) => n).map((n, by = 2) => n * by));`);
  expect(warnings).toEqual([expect.stringMatching(/filter at .*:2 .*`index`.*zipWithIndex/)]);
});

test.each([
  ['at once', ''],
  ['later', 'await new Promise((resolve) => setTimeout(resolve, 50));'],
])('a rejection that nobody handles fails the job, %s', async (_, wait) => {
  const { code, stderr } = await run(`
    async function insert(row) { ${wait} throw new Error('no room'); }
    await sc.range(2, 1).foreachPartition((rows) => { for (const row of rows) insert(row); });`);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/failed: Error: no room\n.*at insert/)]);
});

test.each([
  ['a promise', '(async () => { await sleep(100); appendFileSync(file, "x"); })()'],
  ['a timer', 'setTimeout(() => appendFileSync(file, "x"), 100)'],
])('%s that is left running is waited for, with one warning', async (name, work) => {
  const { printed, warnings } = await run(`
    import { appendFileSync, readFileSync } from 'node:fs'; import { setTimeout as sleep } from 'node:timers/promises';
    const file = import.meta.dirname + '/${name}';
    await sc.range(4, 2).foreach(() => { ${work}; });
    console.log(readFileSync(file, 'utf8'));`);
  expect(printed).toBe('xxxx');
  expect(warnings).toEqual([expect.stringMatching(/foreach at .*:3 left work running/)]);
});

test('awaited requests, and what perExecutor keeps open, are not work left running', async () => {
  const printed = await quietly(`
    import { createServer } from 'node:http'; import { once } from 'node:events';
    const server = createServer((request, response) => response.end(request.url)).listen(0, '127.0.0.1');
    await once(server, 'listening');
    const url = 'http://127.0.0.1:' + server.address().port;
    const pool = sc.perExecutor(() => ({ timer: setInterval(() => {}, 1000), closed: new Promise(() => {}) }));
    const fetched = sc.range(4, 2).mapAsync(async (n) => pool.value && (await fetch(url + '/' + n)).text());
    await show(fetched.sortBy((text) => text, 2));
    await fetched.saveAsTextFile('/fetched');
    await show(sc.textFile('/fetched').map((line) => line));
    server.close(); server.closeAllConnections();`);
  expect(printed).toBe('/0,/1,/2,/3\n/0,/1,/2,/3');
});

test('a change that the driver goes on to read gets a warning, even with one task', async () => {
  write({ 'check.mjs': 'export const skipped = [], check = (word) => skipped.push(word);' });
  const { warnings } = await run(`
    const errors = [], byId = new Map(), memo = new Map(), limits = { most: 1 };
    let bad = 0; const note = () => bad++;
    const one = sc.parallelize(['a'], 1);
    await show(one.filter((word) => errors.push(word) > limits.most));
    await show(one.map((word) => byId.set(word, {}).size));
    await show(one.map((word) => note()));
    for (let i = 0; i < 2; i++) await show(one.map((word) => memo.set(word, {}).size));
    await show(one.map((word) => memo.has(word)));
    import { check, skipped } from './check.mjs'; await show(one.map((word) => check(word)));
    console.log(errors, byId.size, bad, limits, skipped);`);
  expect(warnings).toEqual([
    expect.stringMatching(/:4 uses `errors`/),
    expect.stringMatching(/:5 uses `byId`/),
    expect.stringMatching(/:6 uses `note`/),
    expect.stringMatching(/:9 uses `check`, which uses `skipped`/),
  ]);
});

test('what one record leaves for the next gets a warning, and a lazy value none', async () => {
  const { code, warnings } = await run(`
    let header, table; const state = { last: null }, HAS_A = /a/g, WORD = /\\w/g;
    const named = (line) => { const names = line.split(','); header ??= names; return header[0]; };
    const lazy = (line) => (table ??= ['a'].map((name) => name)).includes(line);
    class Seen { #lines = new Set(); isNew(line) { return !this.#lines.has(line) && !!this.#lines.add(line); } }
    const two = sc.parallelize(['a', 'a'], 2); const seen = new Seen();
    await show(two.map((line) => named(line)));
    await show(two.filter((line) => line !== state.last && (state.last = line)));
    await show(two.filter((line) => HAS_A.test(line)));
    await show(two.filter((line) => seen.isNew(line)));
    await show(two.map((line) => { while (WORD.exec(line)); return lazy(line); }));
    await show(two.map((line) => { HAS_A.lastIndex = 0; return HAS_A.test(line); }));`);
  expect(code).toBe(0);
  expect(warnings).toEqual([
    expect.stringMatching(/:6 uses `named`/),
    expect.stringMatching(/:7 uses `state`/),
    expect.stringMatching(/:8 uses `HAS_A`, which has the flag g/),
    expect.stringMatching(/:9 uses `seen`/),
  ]);
});

test.each(['mjs', 'mts'])(
  'identity and the counter of a package get a warning, in .%s',
  async (extension) => {
    const { warnings } = await run(
      `
    import money from 'money';
    const Status = { OK: { code: 0 } }, all = [Status.OK], codes = new Set([0]), SKIP = Symbol();
    const rows = sc.parallelize([{ status: Status.OK }]);
    await show(rows.filter((row) => row.status === Status.OK));
    await show(rows.filter(({ status }) => all.includes(status)));
    await show(rows.map((row) => { switch (row.status) { case Status.OK: return 1; } }));
    await show(rows.map(() => money.uniqueId()));
    await show(rows.filter((row) => row !== SKIP && codes.has(row.status.code) && all[row.status.code] === Status.OK));
    await show(rows.filter((row) => row.status.code === Status.OK.code));`,
      { extension },
    );
    expect(warnings).toEqual([
      expect.stringMatching(/:4 compares its argument with `OK` by identity/),
      expect.stringMatching(/:5 compares .*`all`/),
      expect.stringMatching(/:6 compares .*`OK`/),
      expect.stringMatching(/:7 calls uniqueId.*zipWithIndex/),
    ]);
  },
);

test('a rejection in mapAsync names its record, and a promise as a key names mapAsync', async () => {
  const { printed } = await run(`
    const tell = (error) => console.log(error.message), rows = sc.parallelize([{ id: 1 }, { id: 2 }], 1);
    await rows.mapAsync(async ({ id }) => { if (id === 2) throw new Error('no'); }).count().catch(tell);
    await rows.map((row) => [Promise.resolve(row), 1]).groupByKey().count().catch(tell);`);
  expect(printed).toContain('input  { id: 2 }');
  expect(printed).toContain('A key cannot be or hold a promise. Use mapAsync');
});
