// Hyrax as a stranger gets it: installed into an empty folder, with packages from the registry.
import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { PACKAGE_ROOT, VERSION } from '../../base/package.ts';
import { blocksOf } from '../examples/pages.ts';
import { TEXT, wordCountOf } from '../jobs/files.ts';

const dir = mkdtempSync(join(tmpdir(), 'hyrax-test-'));
afterAll(() => rmSync(dir, { recursive: true }));

const PROGRAM = `
  import { connect, type DataFrame, type RDD } from 'hyrax';
  const sc = await connect();
  const pairs: RDD<[string, number]> = sc.parallelize(['a', 'b', 'a']).map((word) => [word, 1]);
  const counts: DataFrame = sc.createDataFrame(pairs.reduceByKey((a, b) => a + b), 'word string, n long');
  console.log(JSON.stringify(await counts.orderBy('word').collect<{ word: string; n: number }>()));
  // @ts-expect-error: these are no pairs.
  if (process.argv.length > 9) sc.range(3).reduceByKey((a, b) => a + b);
  await sc.close();`;

function project(name: string) {
  const cwd = join(dir, name);
  mkdirSync(cwd);
  writeFileSync(join(cwd, 'package.json'), '{ "type": "module" }');
  const inherited = Object.entries(process.env).filter(
    ([variable]) => !/^(DFS_|npm_(?!config_))/.test(variable),
  );
  // Where SQLite must be compiled, that takes a fifth of the time unoptimised.
  const env = {
    ...Object.fromEntries(inherited),
    DFS_HOME: join(cwd, 'home'),
    CFLAGS: '-O0',
    CXXFLAGS: '-O0',
  };
  const run = async (command: string) =>
    (await promisify(execFile)('sh', ['-c', command], { cwd, env })).stdout;
  const install = (what: string) =>
    run(`npm install --no-audit --no-fund --prefer-offline ${what}`);
  return { cwd, run, install };
}

async function works({ cwd, run }: ReturnType<typeof project>) {
  const dfs = (command: string) => run(`node_modules/.bin/dfs ${command}`);
  onTestFinished(() => dfs('cluster stop'));
  const { url } = JSON.parse(await dfs('cluster start --port 0 --json'));
  writeFileSync(join(cwd, 'text.txt'), TEXT);
  await dfs('put --chunk-size 32K text.txt /text');
  await dfs('chaos kill node-1');
  await dfs('job submit wordcount --input /text --output /counts');
  expect((await dfs("cat '/counts/part-*'")).trimEnd().split('\n').sort()).toEqual(
    wordCountOf(TEXT),
  );

  const page = await (await fetch(url)).text();
  const parts = [...page.matchAll(/(?:src|href)="([^"#]+\.(?:js|css|svg))"/g)].map(
    ([, path]) => new URL(path, url),
  );
  expect(await Promise.all(parts.map(async (part) => (await fetch(part)).status))).toEqual([
    200, 200, 200,
  ]);

  writeFileSync(join(cwd, 'main.ts'), PROGRAM);
  await run(
    `'${join(PACKAGE_ROOT, 'node_modules/.bin/tsc')}' --strict --module nodenext --target es2022 main.ts`,
  );
  for (const printed of [await run('node main.js'), await dfs('run main.ts')]) {
    expect(JSON.parse(printed)).toEqual([
      { word: 'a', n: 2 },
      { word: 'b', n: 1 },
    ]);
  }
}

test('the tarball holds only what users need, and works once a skipped install script has been run', async () => {
  const mine = project('tarball');
  const [{ filename, files }] = Object.values(
    JSON.parse(await mine.run(`npm pack --ignore-scripts --json '${PACKAGE_ROOT}'`)),
  );
  const needed = /^(package\.json|README\.md|LICENSE|dist\/(.+\.(js|d\.ts)|web\/.+))$/;
  expect(files.map(({ path }) => path).filter((path) => !needed.test(path))).toEqual([]);

  await mine.install(`--ignore-scripts ./${filename}`);
  // From Node 22 on, npm picks a better-sqlite3 that has no install script.
  const { version } = JSON.parse(
    readFileSync(join(mine.cwd, 'node_modules/better-sqlite3/package.json'), 'utf8'),
  );
  if (version.startsWith('12.')) {
    const { stderr } = await mine
      .run('node_modules/.bin/dfs cluster start --port 0')
      .catch((error) => error);
    expect(stderr).toContain('npm has skipped its install script');
    await mine.run(/run: (.*)/.exec(stderr)[1]);
  }
  await works(mine);
});

test('a global install from a git URL, which npm cannot build, is told the way that works', async () => {
  const mine = project('global');
  const { stderr } = await mine
    .install(`--global --prefix . 'git+file://${PACKAGE_ROOT}'`)
    .catch((error) => error);
  expect(stderr).toContain('run npm pack URL');
});

test("the README's npm commands work in a new clone", async () => {
  const mine = project('clone');
  await mine.run(`git clone --quiet '${PACKAGE_ROOT}' hyrax`);
  // The test of npm test is that it is run.
  const commands = blocksOf('README.md').flatMap(
    ({ text }) => text.match(/^npm (?!test).*/gm) ?? [],
  );
  expect(commands).toHaveLength(2);
  const settings =
    'export npm_config_prefix="$PWD" npm_config_prefer_offline=true npm_config_audit=false';
  const printed = await mine.run(['set -e', settings, 'cd hyrax', ...commands].join('\n'));
  expect(printed).toContain('All counts match');
  expect(await mine.run('bin/dfs --version')).toBe(`${VERSION}\n`);
});

test('a git URL works', async () => {
  const mine = project('git');
  await mine.install(`'git+file://${PACKAGE_ROOT}'`);
  await works(mine);
});
