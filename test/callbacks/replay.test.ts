import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DFS } from '../support/cluster.ts';
import { startProject } from './project.ts';

const { folder, node, run, quietly, write } = await startProject();

const FORMAT = 'await show(sc.range(1).map(() => money.format(1)));';

test('settings are repeated in order, each from the action after it', async () => {
  const printed = await quietly(`
    import money from 'money'; import 'money/whole.js';
    ${FORMAT}
    const places = Number('3');
    if (places > 0) money.set({ places });
    ${FORMAT}
    function configure() { console.log('once'); money.settings.places = 1; }
    configure();
    ${FORMAT}
    async function withFour() { money.set({ places: 4 }); ${FORMAT} }
    async function withFive() { money.set({ places: 5 }); ${FORMAT} }
    await withFour(); await withFive(); await withFour();
    money.set({ places: 9 });`);
  expect(printed).toBe('1\n1.000\nonce\n1.0\n1.0000\n1.00000\n1.0000');
});

test('a setting reaches a package that only another package uses, and a patch a built-in', async () => {
  const printed = await quietly(`
    import { show as shown } from 'ledger'; import { set } from 'money';

    set({ places: 1 });
    BigInt.prototype.toJSON = function () { return Number(this); };
    await show(sc.range(1).map(() => shown(1) + JSON.stringify(2n)));`);
  expect(printed).toBe('1.0!2');
});

test.each(['cjs', 'cts'])(
  'settings and objects in other modules work, in .%s',
  async (extension) => {
    write({
      [`setup.${extension}`]: `require('money').set({ places: 1 });`,
      [`rates.${extension}`]: `const { Rates } = require('money');
      const rates = new Rates();
      for (const [name, rate] of [['eur', 2]]) rates.add(name, rate);
      module.exports = { rates, percent: new Intl.NumberFormat('en', { style: 'percent' }) };`,
    });
    const printed = await quietly(
      `require('./setup.${extension}');
    const money = require('money'), { rates, percent } = require('./rates.${extension}');
    require('v8').setFlagsFromString('--expose-gc');
    (async () => {
      const sc = await (await import('hyrax')).connect();
      // V8 then forgets the module that only made a setting.
      for (let i = 0; i < 10; i++) require('vm').runInNewContext('gc')();
      console.log(await sc.range(1).map(() => money.format(rates.of('eur')) + percent.format(1)).first());
    })();`,
      { extension },
    );
    expect(printed).toBe('2.0100%');
  },
);

test('objects are made again from the values that they were made from, for each attempt', async () => {
  const printed = await quietly(`
    import { Rates } from 'money';
    const options = { style: 'currency', currency: 'USD' };
    const usd = new Intl.NumberFormat('en', options);
    options.currency = 'EUR';
    const eur = new Intl.NumberFormat('en', options);
    const rates = await Promise.resolve(new Rates());
    for (let i = 0; i < 2; i++) await show(sc.range(1).map((n) => [usd.format(n), eur.format(n), options.currency, rates.ticket()]));
    await show(sc.range(1).map(usd.format));`);
  expect(printed).toBe('$0.00,€0.00,EUR,1\n$0.00,€0.00,EUR,1\n$0.00');
});

test('the shell repeats settings and objects too', async () => {
  const lines = `const money = require('money')
    void money.set({ places: 1 })
    const percent = new Intl.NumberFormat('en', { style: 'percent' })
    sc.range(1).map(() => money.format(1) + percent.format(1)).first()\n`;
  expect(await node([DFS, 'shell'], {}, lines)).toMatchObject({
    printed: "'1.0100%'",
    warnings: [],
  });
});

test('a statement with effects outside the process runs once, and gets a warning', async () => {
  const { warnings } = await run(`
    import ledger from 'ledger'; import money from 'money'; import { appendFileSync } from 'node:fs';
    const file = import.meta.dirname + '/effects';
    ledger.record(file);
    money.set({ places: (appendFileSync(file, 'y'), 1) });
    const places = () => (appendFileSync(file, 'z'), 2);
    money.settings.places = places();
    await show(sc.range(1).map(() => [ledger.show, money.format].length + places.length));`);
  expect(readFileSync(join(folder, 'effects'), 'utf8')).toBe('xyz');
  expect(warnings).toEqual([
    expect.stringMatching(/:3 may change ledger.*can change files.*sc\.setup/),
    expect.stringMatching(/:4 may change money.*uses node:fs/),
    expect.stringMatching(/:6 may change money.*uses node:fs/),
  ]);
});

test('a setting that cannot be repeated gets a warning, which sc.setup answers', async () => {
  write({ 'more.txt': '+more' });
  const program = `import money from 'money'; import words from 'words';
    words.load('more.txt');
    for (const places of [1]) { money.set({ places }); REMEDY; ${FORMAT} }
    await show(sc.range(1).map(() => words.all()));`;
  expect((await run(program.replace('REMEDY', ''))).warnings).toEqual([
    expect.stringMatching(/:3 may change money.*`places`/),
    expect.stringMatching(/:2 could not be repeated on a node.*more\.txt/),
  ]);
  const mended = program
    .replace(/words.load.*/, '')
    .replace('REMEDY', 'sc.setup(() => money.set({ places }))');
  expect(await quietly(mended)).toBe('1.0\nown');
});

test.each([
  ['reads the clock', 'rates.add("now", Date.now());'],
  ['uses node:fs', 'rates.add("size", (await import("node:fs")).statSync(".").size);'],
  ['uses `sc`|driver alone', 'rates.add("count", await sc.range(1).count());'],
])('an object is refused if making it %s', async (reason, statement) => {
  const { code, stderr } = await run(`
    import { Rates } from 'money';
    const rates = new Rates();
    ${statement}
    await show(sc.range(1).map(() => rates.of('x')));`);
  expect(code).toBe(1);
  expect(stderr).toMatch(
    new RegExp(`uses \`rates\`.*perExecutor.*made at main\\d+.mjs:2.*(${reason})`),
  );
});

test('an object that was changed in a way that the source does not show gets a warning', async () => {
  const { warnings } = await run(`
    import { Rates } from 'money';
    const rates = new Rates();
    const first = rates.ticket();
    await show(sc.range(1).map(() => rates.ticket()));`);
  expect(warnings).toEqual([
    expect.stringMatching(/`rates` at .*:2 .*`#asked` is then not as on the driver/),
  ]);
});

test.each([
  ['a call whose result is kept', 'const settings = money.set({ places: 1 });'],
  ['Object.assign', 'Object.assign(money.settings, { places: 1 });'],
  ['Reflect.set', "Reflect.set(money.settings, 'places', 1);"],
  ['a function', 'const shorten = (it) => { it.settings.places = 1; }; shorten(money);'],
  ['another module', "import { shorten } from './shorten.mjs'; shorten(money);"],
])('a setting that is made by %s is repeated', async (_, setting) => {
  write({ 'shorten.mjs': 'export function shorten(it) { it.set({ places: 1 }); }' });
  expect(await quietly(`import money from 'money'; ${setting} ${FORMAT}`)).toBe('1.0');
});

test('a built-in may be patched with defineProperty or assign', async () => {
  const printed = await quietly(`
    Object.defineProperty(String.prototype, 'loud', { value() { return this.toUpperCase(); } });
    Object.assign(Math, { twice: (n) => 2 * n });
    await show(sc.range(1).map(() => 'a'.loud() + Math.twice(2)));`);
  expect(printed).toBe('A4');
});

test('what only reads a package is no setting', async () => {
  const printed = await quietly(`
    import money from 'money'; import { writeFileSync } from 'node:fs';
    const save = (value) => writeFileSync('saved', String(value));
    save(money.settings.places);
    const copy = Object.assign({ at: Date.now() }, money.settings), kept = [Date.now()];
    kept.push(money.format);
    ${FORMAT}`);
  expect(printed).toBe('1.00');
});
