// Whole programs in a user's own folder: under each runtime, dfs run and dfs shell.
import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { PACKAGE_ROOT } from '../../base/package.ts';
import { occupantOf } from '../../cluster/folder-lock.ts';
import type { SchedulerCalls } from '../../protocol/scheduler-calls.ts';
import { DFS, isAlive, startNode, until } from '../support/cluster.ts';
import { connected } from './connected.ts';
import { Tally } from './fixtures/tally.ts';

const { cluster, sc } = await connected({ nodes: 1, replication: 1, slots: 2 });

// Only `installed` has Hyrax and a package of its own. The nodes have neither folder on their path.
mkdirSync(join(cluster.dir, 'installed/node_modules/shout'), { recursive: true });
symlinkSync(PACKAGE_ROOT, join(cluster.dir, 'installed/node_modules/hyrax'));
cluster.localFile(
  'installed/node_modules/shout/index.js',
  'module.exports = (text) => text.toUpperCase();',
);
const installed = join(cluster.dir, 'installed');

describe.concurrent('functions, classes and packages travel', () => {
  const BODY = `
    const stop = new Set(['a']), pattern = /\\w+/g;
    function factorial(n) { return n < 2 ? 1 : n * factorial(n - 1); }
    class Sum { constructor(n) { this.n = n; } plus(other) { return new Sum(this.n + other.n); } }
    const report = (sc) => sc.parallelize(['a bcd ef', 'bcd a'], 2).flatMap((line) => line.match(pattern)).filter((word) => !stop.has(word)).map((word) => [shout(word) + extname('.b.c'), new Sum(factorial(word.length))]).reduceByKey((a, b) => a.plus(b), 1).collect().then((all) => console.log(all.map(([word, sum]) => word + ' ' + sum.plus(sum).n).join()));
  `;
  const IMPORTS =
    "import { connect } from 'hyrax'; import shout from 'shout'; import { extname } from 'node:path';";
  const REQUIRES = "const shout = require('shout'), { extname } = require('node:path');";
  const PRINTED = { code: 0, stdout: 'BCD.c 24,EF.c 4\n', stderr: '' };
  const TSX = ['--import', createRequire(import.meta.url).resolve('tsx')];

  test.each([
    ['node', [], 'main.mjs', `${IMPORTS}${BODY} await report(await connect());`],
    ['tsx', TSX, 'main.mts', `${IMPORTS}${BODY} await report(await connect() as object);`],
    [
      'CommonJS',
      [],
      'main.cjs',
      `${REQUIRES}${BODY} import('hyrax').then(({ connect }) => connect()).then(report);`,
    ],
  ])('under %s', async (_name, flags, file, source) => {
    const script = cluster.localFile(`installed/${file}`, source);
    expect(await startNode([...flags, script], { env: cluster.env }).ended).toMatchObject(PRINTED);
  });

  test('in dfs shell', async () => {
    const input = `${REQUIRES}${BODY}report(sc)\n`;
    expect(await cluster.dfs(['shell'], { input, cwd: installed })).toMatchObject(PRINTED);
  });

  test('under vitest, and through a shuffle, a broadcast, a cache and a checkpoint', async () => {
    const bonus = sc.broadcast(new Tally(100));
    const tallies = sc
      .parallelize([new Tally(1), new Tally(2), new Tally(4)], 2)
      .cache()
      .keyBy(() => 'all')
      .reduceByKey((a, b) => a.plus(b))
      .values()
      .checkpoint();
    expect(await tallies.collect()).toStrictEqual([new Tally(7)]);
    expect(await tallies.map((tally) => tally.plus(bonus.value).matches('1?7')).collect()).toEqual([
      true,
    ]);
  });
});

describe.concurrent('dfs run', () => {
  const run = (file: string, source: string, ...args: string[]) => {
    cluster.localFile(file, source);
    return cluster.dfs(['run', file, ...args]);
  };
  const PRINT = 'console.log(typeof connect, process.argv.slice(2).join());';
  cluster.localFile('one.ts', 'export const one: number = 1;');

  test.each([
    [
      'module.ts',
      `import { connect } from 'hyrax'; import { one } from './one.ts'; await one; ${PRINT}`,
    ],
    [
      'module.js',
      `#!/usr/bin/env -S dfs run\n/* late */ let connect; ({ connect } = await import('hyrax')); ${PRINT}`,
    ],
    ['module.mjs', `import { connect } from 'hyrax'; ${PRINT}`],
    [
      'common.js',
      `const { connect } = require('hyrax'), python = \`\nimport os\n\`; if (require.main === module) ${PRINT}`,
    ],
    ['common.ts', `const { connect }: { connect: unknown } = require('hyrax'); ${PRINT}`],
    ['common.cjs', `const { connect } = require('hyrax'); ${PRINT}`],
  ])('finds hyrax for %s, and passes on the arguments', async (file, source) => {
    const ended = await run(file, source, 'a b', '--url', '-x');
    expect(ended).toMatchObject({ code: 0, stdout: 'function a b,--url,-x\n', stderr: '' });
  });

  test.each([
    ['own-code.js', 'process.exitCode = 7;', 7, /^$/],
    ['throws.ts', 'type T = 1;\n\nthrow new Error("mine");', 1, /Error: mine\n.*throws\.ts:3/],
    ['broken.ts', 'const = 1;', 1, /^dfs: .*compile:\n {2}broken\.ts:1:7: .*\n {4}const = 1;\n$/],
    ['broken.mjs', 'const = 1;', 1, /^dfs: .*compile:\n {2}broken\.mjs:1:7: .*\n.*\n$/],
    ['lost.ts', "import 'no-such-package';", 1, /^dfs: Cannot find .*no-such-package.*\n$/],
    ['parses.js', "JSON.parse('{');", 1, /SyntaxError.*at .*parses\.js:1/s],
    ['job.ts', 'export default { map(line, emit) {} };', 1, /dfs job submit job\.ts --input/],
    ['job.cjs', 'exports.map = (line, emit) => {};', 1, /dfs job submit job\.cjs --input/],
    ['library.cjs', 'exports.map = (list, fn) => list.map(fn);', 0, /^$/],
    [
      'fails.ts',
      "import { connect } from 'hyrax';\n(await connect()).range(1, 1).map((x: number) => x.y.z).count();",
      1,
      /^dfs: job \d+ failed: TypeError.*\n {2}at .*fails\.ts:2:/,
    ],
  ])('exits as %s does', async (file, source, code, stderr) => {
    expect(await run(file, source)).toMatchObject({ code, stderr: expect.stringMatching(stderr) });
  });

  test('names a script that is missing', async () => {
    const stderr = expect.stringMatching(/absent\.ts.*on your own disk/);
    expect(await cluster.dfs(['run', 'absent.ts'])).toMatchObject({ code: 1, stderr });
  });

  test('says that a folder is one', async () => {
    const stderr = expect.stringContaining("`installed': Is a directory");
    expect(await cluster.dfs(['run', 'installed'])).toMatchObject({ code: 1, stderr });
  });

  test('shows what callbacks print, and exits with 130 when interrupted', async () => {
    const script = cluster.localFile(
      'endless.mjs',
      `import { connect } from 'hyrax';
       await (await connect()).range(1, 1).foreach(() => new Promise(() => console.log('started')));`,
    );
    const { child, output, ended } = cluster.spawn(['run', script]);
    await until('the task prints', () => output().stderr.includes('[node-1] started'));
    child.kill('SIGINT');
    expect(await ended).toMatchObject({ code: 130, stdout: '' });
  });
});

test.concurrent('dfs shell waits for actions, and goes on after an error', async () => {
  const input = [
    'const squares = sc.range(4).map((x) =>',
    '  x * x)',
    'squares',
    'squares.collect()',
    'sc.range(1, 1).toDebugString()',
    'let total = 0',
    'squares.foreach((x) => { total += x })',
    'await squares.sum() + 1',
  ].join('\n');
  const { code, stdout } = await cluster.dfs(['shell'], { input });
  expect([code, ...stdout.trimEnd().split('\n')]).toEqual([
    0,
    expect.stringMatching(/^RDD \(map at REPL\d+:1\)$/),
    '[ 0, 1, 4, 9 ]',
    'Stage 1: 1 partition',
    expect.stringMatching(/^ {2}range at REPL\d+:1$/),
    expect.stringMatching(/assigns to `total`.*accumulator/),
    '15',
  ]);
});

// util-linux's `script` gives a command a terminal.
const hasScript = spawnSync('script', ['--version']).status === 0;

test.concurrent.skipIf(!hasScript)(
  'in a terminal, Ctrl+C kills the job and the shell goes on',
  async () => {
    const command = `'${process.execPath}' '${DFS}' shell`;
    const env = { PATH: process.env.PATH, TERM: 'xterm', ...cluster.env };
    const shell = spawn('script', ['--quiet', '--return', '--command', command, '/dev/null'], {
      env,
    });
    const exited = once(shell, 'exit');
    let screen = '';
    shell.stdout.on('data', (text) => {
      screen += text;
    });
    async function type(keys: string, answer: RegExp) {
      screen = '';
      shell.stdin.write(keys);
      await until(`the shell shows ${answer}`, () => answer.test(screen));
    }

    await type('', /hyrax> /);
    await type(
      "await sc.range(1, 1).foreach(() => new Promise(() => console.log('started')))\r",
      /\] started/,
    );
    await type('\x03', /interrupted.*hyrax> /s);
    await until('the job is killed', async () => {
      const jobs = await cluster.client.master.rpc<SchedulerCalls>()('listJobs', {});
      return jobs.some(
        ({ name, state }) => name.startsWith('foreach at REPL') && state === 'killed',
      );
    });
    await type('sc.range(101).sum()\r', /5050.*hyrax> /s);
    shell.stdin.write('\x04');
    expect(await exited).toEqual([0, null]);
  },
);

describe.concurrent('with no cluster running, connect()', () => {
  /** Runs a program whose temporary files all go to a folder of their own. */
  function startAlone(name: string, source: string, env = {}) {
    const temp = join(cluster.dir, name);
    mkdirSync(temp);
    const text = `import { connect } from 'hyrax'; const sc = await connect(); ${source}`;
    const script = cluster.localFile(`installed/${name}.mjs`, text);
    return { temp, ...startNode([script], { env: { TMPDIR: temp, ...env } }) };
  }

  test.each([
    ['ends', (child: ChildProcess) => child.stdin?.end()],
    ['is killed', (child: ChildProcess) => child.kill('SIGKILL')],
  ])('starts one that goes away when its program %s', async (name, end) => {
    const { temp, child, output, ended } = startAlone(
      name,
      `await sc.range(2).saveAsTextFile('/out');
       console.log(await sc.range(1, 1).flatMap(() => [process.pid, process.ppid]).collect().then(String));
       process.stdin.resume();`,
    );
    const [printed] = await until('the job has run', () => output().stdout.match(/.+\n/));
    const master = occupantOf(join(temp, readdirSync(temp)[0], 'master'));
    const pids = [...printed.split(',').map(Number), Number(master?.pid)];
    expect(pids.map(isAlive)).toEqual([true, true, true]);
    end(child);
    expect((await ended).stderr).toMatch(
      /temporary one is started.*\nwarning: .*vanish.*file:PATH.*dfs cluster start\n$/,
    );
    await until('nothing is left', () => !pids.some(isAlive) && readdirSync(temp).length === 0);
  });

  test('starts one that close() removes, and does not warn of file: output', async () => {
    const kept = join(cluster.dir, 'kept');
    const { temp, ended } = startAlone(
      'closes',
      `await sc.range(2).saveAsTextFile('file:${kept}'); await sc.close(); await sc.close();`,
    );
    expect(await ended).toMatchObject({ code: 0, stderr: expect.not.stringContaining('warning') });
    expect([readdirSync(temp), existsSync(join(kept, '_SUCCESS'))]).toEqual([[], true]);
  });

  test('fails if the URL that it was given does not answer', async () => {
    const server = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
    await once(server, 'listening');
    const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    const { temp, ended } = startAlone('unanswered', '', { DFS_URL: url, DFS_TOKEN: 'token' });
    expect(await ended.finally(() => server.close())).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(url),
    });
    expect(readdirSync(temp)).toEqual([]);
  });
});
