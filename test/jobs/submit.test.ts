import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { zipfText } from '../../cli/tour/zipf-text.ts';
import { Application } from '../../mapreduce/driver/application.ts';
import { compileJob } from '../../mapreduce/jobs/job-file.ts';
import { submitJob } from '../../mapreduce/jobs/submit.ts';
import { dfs, TestCluster } from '../support/cluster.ts';
import { ended, TEXT, wordCountOf } from './files.ts';

let cluster: TestCluster;
beforeAll(async () => {
  cluster = await TestCluster.start({ nodes: 4 });
  await cluster.write('/small/a.txt', 'b a\tB\r\n\nsecond line\n');
  await cluster.write('/small/b.txt', 'a  é\u00a0a');
  await cluster.write('/small/_SUCCESS', 'ignored');
});
afterAll(() => cluster.stop());

let outputs = 0;
async function run(job: string, input: string, ...flags: string[]) {
  const output = `/out/${++outputs}`;
  const status = await cluster.json(
    'job',
    'submit',
    job,
    '--input',
    input,
    '--output',
    output,
    ...flags,
  );
  return { status, output, lines: await cluster.lines(output) };
}

describe('built-in jobs', () => {
  test('wordcount splits at white space and keeps case, and at least 90% of its maps are local', async () => {
    const text = `${Buffer.concat([...zipfText({ bytes: 2_000_000, vocabulary: 5000, seed: 1 })])}b a\tB\u00a0b`;
    await cluster.write('/large.txt', text, { chunkSize: 32_768 });
    const { status, lines, output } = await run('wordcount', '/large.txt', '--reducers', '3');
    expect(lines.toSorted()).toEqual(wordCountOf(text));
    expect(status).toMatchObject({
      state: 'succeeded',
      counters: { mapTasks: 62, reduceTasks: 3, rerunTasks: 0 },
    });
    expect(status.counters.dataLocalMapTasks / 62).toBeGreaterThanOrEqual(0.9);
    expect(status.counters.localBytes).toBeGreaterThan(0.85 * text.length);
    const names = (await cluster.json('ls', output)).map(({ path }) =>
      path.slice(output.length + 1),
    );
    expect(names).toEqual(['_SUCCESS', 'part-00000', 'part-00001', 'part-00002']);
  });

  test('lines are the same at a chunk size of one byte, and of three', async () => {
    for (const chunkSize of [1, 3])
      await cluster.write(`/tiny/${chunkSize}`, '\ufeffa😀\r\n\rb c\n\nd', { chunkSize });
    const { lines } = await run('grep', '/tiny', '--param', 'pattern=');
    expect(lines).toEqual([1, 3].flatMap(() => ['a😀', '', 'b c', '', 'd']));
  });

  test('grep keeps the matching lines, in order, with no shuffle', async () => {
    const { status, lines } = await run(
      'grep',
      '/small',
      '--param',
      'pattern=^[ab] ',
      '--param',
      'flags=g',
    );
    expect(lines).toEqual(['b a\tB', 'a  é\u00a0a']);
    expect([status.counters.reduceTasks, status.userCounters]).toEqual([
      0,
      { 'matching lines': 2 },
    ]);
  });

  test('sort orders the lines across even parts, and keeps repeats', async () => {
    await cluster.write('/lines.txt', TEXT + TEXT, { chunkSize: 40_000 });
    const { lines, output } = await run('sort', '/lines.txt', '--reducers', '4');
    expect(lines).toEqual((TEXT + TEXT).split('\n').slice(0, -1).sort());
    const sizes = (await cluster.json('ls', `${output}/part-*`)).map(
      ({ size }) => size / (2 * TEXT.length),
    );
    expect(Math.min(...sizes)).toBeGreaterThan(0.15);
  });

  test("inverted-index lists each word's files", async () => {
    const { lines } = await run('inverted-index', '/small/*.txt');
    expect(lines.slice(0, 3)).toEqual([
      'B\t/small/a.txt',
      'a\t/small/a.txt,/small/b.txt',
      'b\t/small/a.txt',
    ]);
  });

  test('no input gives an empty output', async () => {
    await cluster.write('/empty/nothing.txt', '');
    expect(await run('sort', '/empty')).toMatchObject({ lines: [], status: { warnings: [] } });
  });

  test('grep may find nothing, and is not warned of it', async () => {
    const outcome = await run('grep', '/small', '--param', 'pattern=absent');
    expect(outcome).toMatchObject({ lines: [], status: { warnings: [] } });
  });
});

describe("a job's file", () => {
  test('brings its imports, and gets its input path, parameters, counters and keys in order', async () => {
    mkdirSync(join(cluster.dir, 'own/node_modules/shout'), { recursive: true });
    cluster.localFile(
      'own/node_modules/shout/index.js',
      "module.exports = (text) => require('util').format('%s!', text);",
    );
    cluster.localFile(
      'own/size.ts',
      'export const sizeOf = (text: string): number => text.length;',
    );
    cluster.localFile(
      'own/job.ts',
      `import { defineJob } from 'hyrax';
       import shout from 'shout';
       import { sizeOf } from './size';
       const base = await Promise.resolve(2);
       export default defineJob<[number, string], string>({
         map(line, emit, { inputPath, counters }) {
           counters.add('__proto__', base);
           console.log('saw', sizeOf(line));
           emit([sizeOf(line), inputPath], line);
         },
         reduce: ([size], lines, emit, { params }) => emit(size, shout([...lines].join() + params.end)),
       });`,
    );
    const { status, lines } = await run('own/job.ts', '/small', '--param', 'end=a=b');
    expect(lines).toEqual([
      '0\ta=b!',
      '5\tb a\tBa=b!',
      '6\ta  é\u00a0aa=b!',
      '11\tsecond linea=b!',
    ]);
    expect(Object.entries(status.userCounters)).toEqual([['__proto__', 8]]);
    expect(await cluster.ok('job', 'logs', String(status.id))).toMatch(
      /stage 1, task 0, on node-\d\nsaw 5\nsaw 0\nsaw 11\nsaw 6\n/,
    );
    expect(await cluster.ok('job', 'list')).toMatch(
      new RegExp(`^${status.id} +succeeded .* job.ts$`, 'm'),
    );
    expect(await cluster.ok('job', 'status', String(status.id))).toMatch(
      /1 ran where their chunk is \(100%\)[\s\S]* 0 +node-\d +local +succeeded/,
    );
  });

  test('may be CommonJS, read and write local files, and overwrite its own input', async () => {
    cluster.localFile(
      'twice.js',
      "module.exports = require('hyrax').defineJob({ map(line, emit) { emit(line + line); } });",
    );
    cluster.localFile('in.txt', 'a\n');
    const twice = (input: string, output: string) =>
      cluster.ok('job', 'submit', 'twice.js', '--input', input, '--output', output, '--overwrite');
    await twice('file:in.txt', '/own');
    await twice('/own', '/own');
    await twice('/own', 'file:result');
    expect(readdirSync(join(cluster.dir, 'result'))).toEqual(['_SUCCESS', 'part-00000']);
    expect(readFileSync(join(cluster.dir, 'result/part-00000'), 'utf8')).toBe('aaaaaaaa\n');
  });

  test('may have only so many counters, in a task and in all, and those that are kept are exact', async () => {
    cluster.localFile(
      'counters.js',
      `export default {
        map(line, emit, { counters, params }) {
          emit(line);
          counters.add('lines');
          for (let n = 0; n < Number(params.count); n++) counters.add(line.repeat(params.width) + n);
        },
      };`,
    );
    const counting = (count: number, width: number) =>
      [`count=${count}`, `width=${width}`].flatMap((param) => ['--param', param]);
    await cluster.write('/letters', 'aaa\nbbb\nccc\n', { chunkSize: 3 });
    const { status } = await run('counters.js', '/letters', ...counting(600, 1));
    expect([Object.keys(status.userCounters).length, status.userCounters.lines]).toEqual([1000, 3]);
    expect(status.warnings).toMatchObject([{ message: expect.stringContaining('1,000 counters') }]);

    const errorOf = async (flags: string[]) => {
      const paths = ['--input', '/letters', '--output', '/uncounted'];
      return (await cluster.dfs(['job', 'submit', 'counters.js', ...paths, ...flags])).stderr;
    };
    expect(await errorOf(counting(1000, 1))).toMatch(/failed: .*'[abc]{3}999'.*1,000 counters/);
    expect(await errorOf(counting(1, 100))).toMatch(/failed: .*over 256 characters/);
  });

  test('runs its own code, after another job of the same application', async () => {
    const application = await Application.open(cluster.client);
    onTestFinished(() => application.close());
    // Tasks for every node, so that the second job meets the executors of the first.
    await cluster.write('/spread', 'B\nsecond\n'.repeat(8), { chunkSize: 9 });
    for (const pattern of ['second', 'B']) {
      const job = await compileJob('grep', new Map([['pattern', pattern]]));
      const target = { on: 'cluster', path: `/found/${pattern}`, overwrite: false } as const;
      await ended(cluster, await submitJob(application, job, { inputs: ['/spread'], target }));
      expect(await cluster.lines(target.path)).toEqual(Array(8).fill(pattern));
    }
  });

  test('that throws is reported with its own line and the input record, and the old output stays', async () => {
    await cluster.write('/logs/march.tsv', 'monday\t1\tx\n2026-03-02\t\n');
    await cluster.write('/kept/part-00000', 'old\n');
    cluster.localFile(
      'clicks.ts',
      "import { defineJob } from 'hyrax';\n\nexport default defineJob({\n  map(line: string, emit) {\n    emit(line.split('\\t')[2].trim(), 1);\n  },\n});\n",
    );
    const { code, stderr } = await cluster.dfs([
      'job',
      'submit',
      'clicks.ts',
      '--input',
      '/logs',
      '--output',
      '/kept',
      '--overwrite',
    ]);
    expect(code).toBe(1);
    expect(stderr.replace(/(job|logs) \d+/g, '$1 N')).toBe(`Submitted job N
dfs: job N failed: TypeError: Cannot read properties of undefined (reading 'trim')
  at map (clicks.ts:5:28)
  input  /logs/march.tsv, byte 11: "2026-03-02<TAB>"
  tried 4 times on 4 nodes; /kept is unchanged. More: dfs job logs N
`);
    expect(await cluster.lines('/kept')).toEqual(['old']);
  });
});

describe.concurrent('a mistake in a job is explained', () => {
  const MAP = 'map: (line, emit) => emit(1, line)';
  const jobFile = (members: string) =>
    cluster.localFile(`job-${++outputs}.js`, `export default { ${members} };`);

  test.each([
    ['map: (line) => [line, 1]', 0, /warning: .*emitted nothing.*emit\(key, value\)/],
    [`${MAP}, reduce: (key) => [key, 1]`, 0, /warning: .*emitted nothing/],
    [`${MAP}, reduce: (k, v, emit) => emit(k, v)`, 1, /an iterator.*\[\.\.\.values\]/],
    [`${MAP}, reduce: (k, v, emit) => emit(k, v.length)`, 0, /warning: .*\.values\]\.length/],
    [`${MAP}, reduce: (k, v) => v.reduce(Math.max)`, 1, /not a function.*\.values\]\.reduce/],
    [`${MAP}, reducer() {}`, 1, /reducer would never be called. Name it reduce/],
    [`${MAP}, combiner() {}`, 1, /Name it combine/],
    [`${MAP}, redcue() {}`, 1, /Name it reduce/],
    ['mapper() {}', 1, /Name it map/],
  ])('%s', async (members, code, message) => {
    const paths = ['--input', '/small', '--output', `/out/${++outputs}`];
    expect(await cluster.dfs(['job', 'submit', jobFile(members), ...paths])).toMatchObject({
      code,
      stderr: expect.stringMatching(message),
    });
  });

  test('but a job may have members of its own', async () => {
    const job = jobFile(`
      reducers: 2,
      mapper: (line) => line.length,
      reducer: (a, b) => a + b,
      map(line, emit) { emit('all', this.mapper(line)); },
      combine(a, b) { return this.reducer(a, b); },`);
    expect(await run(job, '/small')).toMatchObject({
      lines: ['all\t22'],
      status: { warnings: [] },
    });
  });
});

test("job status numbers a job's stages from 1, and its JSON keeps their ids", async () => {
  const { status } = await run('wordcount', '/small');
  expect(await cluster.ok('job', 'status', String(status.id))).toMatch(
    /^Stage 1: .* done\)$[\s\S]*^Stage 2: .* done, after stage 1\)$/m,
  );
  expect(status.stages.map(({ id }) => id)).toEqual([3, 4]);
});

test("control characters in a job's name are shown as escapes", async () => {
  const job = cluster.localFile(
    '\x1b[2J.js',
    'export default { map: (line, emit) => emit(line) };',
  );
  const { status } = await run(job, '/small');
  for (const args of [['list'], ['status', String(status.id)]]) {
    const shown = await cluster.ok('job', ...args);
    expect(shown).toContain('\\x1b[2J.js');
    expect(shown).not.toContain('\x1b');
  }
});

describe('bad input starts no job, and says why', () => {
  beforeAll(async () => {
    await cluster.write('/photos/only-copy.jpg', 'x');
    cluster.localFile('program.ts', "import { connect } from 'hyrax';\nawait connect();");
    cluster.localFile('program.cjs', "const { connect } = require('hyrax');\nconnect();");
    cluster.localFile('broken.ts', 'export default {\n  map(line, emit) { emit(line, }\n');
    cluster.localFile('lost.ts', "import job from 'no-such-package';\nexport default job;");
    cluster.localFile('bare.ts', 'export const map = () => {};');
    cluster.localFile('async.ts', 'export default { async map() {} };');
    cluster.localFile('throws.ts', "\nthrow new Error('no config');");
    cluster.localFile('here.txt', 'text');
  });

  test.concurrent.each([
    ['wordcount --input /nowhere --output /new', 1, "`/nowhere': No such file or directory"],
    ['wordcount --input here.txt --output /new', 1, /file:.*dfs put/],
    ['wordcount --input /small --output /small', 1, /File exists.*--overwrite/],
    ['wordcount --input /small --output /small/a.txt/out', 1, "`/small/a.txt': Is not a directory"],
    ['wordcount --input /small --output file:. --overwrite', 1, 'has no _SUCCESS'],
    ['wordcount --input /small --output file:.', 1, /File exists.*Remove it yourself/],
    ['wordcount --input /small --output /photos', 1, /File exists.*would delete all that it holds/],
    ['program.ts --input /small --output /new', 1, /program.ts imports connect.*dfs run/],
    ['program.cjs --input /small --output /new', 1, 'dfs run'],
    ['wordcont --input /small --output /new', 1, 'nor a built-in job (wordcount, grep'],
    ['grep --input /small --output /new', 1, '--param pattern='],
    ['broken.ts --input /small --output /new', 1, /does not compile:\n {2}broken.ts:2:\d+/],
    ['lost.ts --input /small --output /new', 1, /no-such-package.*install it/],
    ['bare.ts --input /small --output /new', 1, 'export default defineJob'],
    ['async.ts --input /small --output /new', 1, 'neither async'],
    ['throws.ts --input /small --output /new', 1, /no config\n {2}at throws.ts:2:7/],
    ['wordcount --input /small', 255, '--output'],
    ['wordcount --input /small --output /new --param x', 255, 'KEY=VALUE'],
  ])('%s', async (words, exitCode, message) => {
    const { code, stderr } = await cluster.dfs(['job', 'submit', ...words.split(' ')]);
    expect(stderr).toMatch(message);
    expect(stderr).not.toMatch(/Submitted|node:internal/);
    expect([code, await cluster.client.find('/new')]).toEqual([exitCode, undefined]);
  });
});

test('with no cluster, a job runs on a temporary one and says so', async () => {
  cluster.localFile('words.txt', 'a b a');
  const { stderr } = await dfs(
    ['job', 'submit', 'wordcount', '--input', 'file:words.txt', '--output', 'file:counts'],
    { cwd: cluster.dir },
  );
  expect(stderr).toContain('temporary');
  expect(readFileSync(join(cluster.dir, 'counts/part-00000'), 'utf8')).toBe('a\t2\nb\t1\n');
});
