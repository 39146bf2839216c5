// Unmodified WebHDFS clients against Hyrax, each as an ordinary user with a token.
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, expect, test } from 'vitest';
import { pythonBin } from '../../bench/peers/python.ts';
import { MiB } from '../../protocol/limits.ts';
import { TestCluster } from '../support/cluster.ts';
import { seededBytes } from '../support/world.ts';

const NAMES = ['plain', 'a b', 'a+b', '100%', '%20', 'café', 'x&y=z;#'];
const LISTED = [...NAMES.map((name) => `${name} moved`), 'big'].sort();
const READ = Object.fromEntries(NAMES.map((name) => [name, 'one two']));

const cluster = await TestCluster.start({ chunkSize: MiB });
afterAll(() => cluster.stop());
const { url, token } = (await cluster.user('ann')).master.endpoint;
const python = join(pythonBin(), 'python');

async function run(file: string, args: string[], env: Record<string, string> = {}) {
  const options = { env: { ...process.env, no_proxy: '127.0.0.1', ...env }, cwd: cluster.dir };
  return (await promisify(execFile)(file, args, { ...options, maxBuffer: 2 ** 26 })).stdout;
}

/** What Hyrax's own client finds where another has worked. */
async function expectStored(folder: string, big: Buffer) {
  const entries = await cluster.json('ls', folder);
  expect(entries.map(({ path }) => path.slice(folder.length + 1))).toEqual(LISTED);
  for (const name of NAMES)
    expect(`${await cluster.read(`${folder}/${name} moved`)}`).toBe('one two');
  expect((await cluster.read(`${folder}/big`)).equals(big)).toBe(true);
}

test.each([
  ['fsspec', ['FileNotFoundError', 'PermissionError']],
  ['hdfscli', ['FileNotFoundException', 'AccessControlException']],
])('%s reads, writes, appends, lists, renames and deletes', async (client, failures) => {
  const script = join(import.meta.dirname, 'webhdfs_clients.py');
  const env = { ADMIN_TOKEN: cluster.local.endpoint.token };
  const seen = JSON.parse(await run(python, [script, client, url, token, ...NAMES], env));
  expect(seen).toEqual({ read: READ, listed: LISTED, failures });
  const everyByte = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
  await expectStored(`/user/ann/${client}`, Buffer.alloc(256 * 40_000, everyByte));
});

test('curl reads, writes, appends, lists, renames and deletes', async () => {
  const pathOf = (name: string) => `/user/ann/curl/${encodeURIComponent(name)}`;
  const curl = (name: string, query: string, ...args: string[]) =>
    run('curl', [
      ...['--silent', '--show-error', '--fail', '--location', '--oauth2-bearer', token, ...args],
      `${url}/webhdfs/v1${pathOf(name)}?${query}`,
    ]);
  for (const name of NAMES) {
    await curl(name, 'op=CREATE', '-T', cluster.localFile('one', 'one '));
    await curl(name, 'op=APPEND', '--data-binary', 'two');
    await curl(name, `op=RENAME&destination=${pathOf(`${name} moved`)}`, '-X', 'PUT');
    await curl(name, 'op=CREATE', '-X', 'PUT');
    expect(await curl(name, 'op=DELETE', '-X', 'DELETE')).toBe('{"boolean":true}');
    expect(await curl(`${name} moved`, 'op=OPEN')).toBe('one two');
  }
  const big = seededBytes(5 * MiB);
  await curl('big', 'op=CREATE', '-T', cluster.localFile('big', big));
  const { FileStatuses } = JSON.parse(await curl('', 'op=LISTSTATUS'));
  expect(FileStatuses.FileStatus.map(({ pathSuffix }) => pathSuffix)).toEqual(LISTED);
  await expectStored('/user/ann/curl', big);
});

test('Spark reads text, and writes and reads Parquet, with a delegation token', async () => {
  const text = 'the quick brown fox\nthe lazy dog é\n'.repeat(5000);
  for (const name of ['a b+c', 'd'])
    await cluster.write(`/user/ann/in/${name}.txt`, text, { chunkSize: 50_000 });
  const reply = await fetch(`${url}/webhdfs/v1?op=GETDELEGATIONTOKEN&delegation=${token}`);
  const { Token } = (await reply.json()) as { Token: { urlString: string } };

  const script = join(import.meta.dirname, 'webhdfs_spark.py');
  await run(python, [script, `${url.replace('http', 'webhdfs')}/user/ann`, cluster.dir], {
    HADOOP_TOKEN: Token.urlString,
    PYSPARK_PYTHON: python,
    SPARK_LOCAL_IP: '127.0.0.1',
    TMPDIR: cluster.dir,
    JAVA_TOOL_OPTIONS: `-XX:TieredStopAtLevel=1 -Djava.io.tmpdir=${cluster.dir}`,
  });

  const { splits, sums } = JSON.parse(readFileSync(join(cluster.dir, 'spark.json'), 'utf8'));
  expect(splits).toBeGreaterThan(2);
  const once = ['brown', 'dog', 'fox', 'lazy', 'quick', 'é'].map((word) => `${word}\t10000`);
  expect((await cluster.lines('/user/ann/words')).sort()).toEqual([...once, 'the\t20000'].sort());
  const expected = { 'k 0': 0, 'k 1': 0, 'k 2': 0 };
  for (let id = 0; id < 100_000; id++) expected[`k ${id % 3}`] += id * 3;
  expect(sums).toEqual(expected);
  expect(await cluster.ok('ls', '-C', '/user/ann/table')).toBe(
    ['_SUCCESS', 'key=k 0', 'key=k 1', 'key=k 2']
      .map((name) => `/user/ann/table/${name}\n`)
      .join(''),
  );
});
