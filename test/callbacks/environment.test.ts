import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DFS } from '../support/cluster.ts';
import { startProject } from './project.ts';

const { home, node, run, quietly, write } = await startProject();

const env = { TZ: 'Asia/Tokyo', LC_ALL: 'de_DE.UTF-8', MIN: '10', KEY: 'k', SECRET: 'swordfish' };
const SURROUNDINGS = `new Date('2024-03-03T20:00:00Z').getDate(), (1234.5).toLocaleString(), process.env.MIN`;

test("tasks have the driver's zone, locale, arguments and named variables, as they are at each action", async () => {
  const printed = await quietly(
    `const name = 'KEY';
    const rdd = sc.range(1).map(() => [${SURROUNDINGS}, process.argv[2], process.env[name], process.env.ON_NODE, process.env.LC_ALL].join(' '));
    await show(rdd);
    process.env.TZ = 'UTC'; delete process.env.MIN; process.env.KEY = 'l';
    await show(rdd);`,
    { env, args: ['march'] },
  );
  expect(printed).toBe('4 1.234,5 10 march k yes sv_SE.UTF-8\n3 1.234,5 1 march l yes sv_SE.UTF-8');
});

test('so do those of a job, whose packages travel too', async () => {
  write({
    'in.txt': 'a\n',
    'job.ts': `import { all } from 'words'; import { show } from 'ledger';
      export default { map(line, emit) { emit([${SURROUNDINGS}, all(), show(1), process.argv.includes('--input')].join(' ')); } };`,
  });
  const job = await node(
    [DFS, ...'job submit job.ts --input file:in.txt --output /job'.split(' ')],
    env,
  );
  expect([job.code, job.warnings]).toEqual([0, []]);
  expect((await node([DFS, 'cat', '/job/part-*'])).printed).toBe('4 1.234,5 10 own 1.00! true');
});

test.each([
  ['started', {}],
  ['temporary', { DFS_HOME: join(home, 'none') }],
])('on a %s cluster, reading a variable that was not sent gets a warning', async (_, where) => {
  const program = `import money from 'money';
    await show(sc.range(1).map(() => money.region()));`;
  const options = { env: { MONEY_REGION: 'north', ...where } };
  expect((await run(program, options)).warnings).toEqual([
    expect.stringMatching(/money reads .* add sc\.setup\(\(\) => process\.env\.MONEY_REGION\)/),
  ]);
  const mended = await run(`sc.setup(() => process.env.MONEY_REGION); ${program}`, options);
  expect(mended).toMatchObject({ printed: 'north', warnings: [] });
});

test('the whole environment is never sent, and no value is kept', async () => {
  const { printed, warnings } = await run(
    `const all = process.env;
    await show(sc.range(1).map(() => JSON.stringify(all).includes('sword' + 'fish')));
    await show(sc.range(1).map(() => process.env.SECRET.length));
    await sc.close();`,
    { env },
  );
  expect([printed, warnings]).toEqual(['false\n9', [expect.stringContaining('lists process.env')]]);
  const kept = (readdirSync(home, { recursive: true }) as string[])
    .filter((name) => /\.(db|db-wal|log)$/.test(name) && statSync(join(home, name)).isFile())
    .map((name) => readFileSync(join(home, name), 'latin1'))
    .join();
  const decoded = Array.from(kept.matchAll(/data:([\w+/]+)/g), ([, text]) =>
    Buffer.from(text, 'base64'),
  );
  expect(decoded.length).toBeGreaterThan(0);
  expect(kept + decoded.join()).not.toContain(env.SECRET);
});

test("the driver's files are not the task's, and it is told so whether or not it fails", async () => {
  write({ 'lookup.json': '1' });
  const { stderr, warnings } = await run(`
    import { existsSync, readFileSync } from 'node:fs';
    await show(sc.range(1).map(() => existsSync('lookup.json')));
    await show(sc.range(1).map(() => readFileSync('lookup.json')));`);
  expect(warnings).toEqual([expect.stringMatching(/relative path "lookup.json".*broadcast/)]);
  expect(stderr).toMatch(/failed: Error: ENOENT.*Tasks run on the cluster's nodes.*sc\.broadcast/);
});
