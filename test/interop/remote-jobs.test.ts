// Our jobs read and write a real HDFS.
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { basename } from 'node:path';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { startTestHdfs } from '../../bench/peers/hdfs.ts';
import { zipfText } from '../../cli/tour/zipf-text.ts';
import { httpOrigin, parseRemotePath } from '../../client/hdfs/remote-address.ts';
import { RemoteHdfs } from '../../client/hdfs/remote-hdfs.ts';
import { MASTER } from '../../cluster/local/local-cluster.ts';
import { ended, GATED_WORD_COUNT, Gate, TEXT, wordCountOf } from '../jobs/files.ts';
import { connected, upTo } from '../rdd/connected.ts';
import { until } from '../support/cluster.ts';

const hdfs = await startTestHdfs();
afterAll(() => hdfs.stop());
const url = hdfs.webUrl;
const { cluster, sc } = await connected({ nodes: 3 });
const remote = new RemoteHdfs(parseRemotePath(url).endpoint);
const write = (path: string, content: string) =>
  remote.create(path, [Buffer.from(content)], { overwrite: true });
async function namesIn(path: string) {
  const names: string[] = [];
  for await (const entry of remote.list(path)) names.push(basename(entry.path));
  return names;
}
async function linesIn(path: string) {
  let all = '';
  for await (const entry of remote.list(path)) all += await text(remote.read(entry));
  return all.split('\n').slice(0, -1).sort();
}
const count = (input: string, output: string, ...more: string[]) => [
  ...['job', 'submit', 'count.js', '--reducers', '2', '--input', input, '--output', output],
  ...more,
];
async function oldOutput(folder: string) {
  await write(`${folder}/out/part-00007`, 'old old\n');
  await write(`${folder}/out/_SUCCESS`, '');
  return `${folder}/out`;
}
cluster.localFile('count.js', GATED_WORD_COUNT);
await write('/in/a b+%20é.txt', TEXT);
await write('/in/_hidden', 'never read\n');

test('RDDs read and write text and objects there', async () => {
  const lines = sc.textFile(`${url}/in/*.txt`, { minPartitions: 5 });
  expect(await lines.getNumPartitions()).toBe(5);
  expect(await lines.collect()).toEqual(TEXT.split('\n').slice(0, -1));
  expect(await sc.wholeTextFiles(`${url}/in`).collect()).toEqual([
    [`${url}/in/a b+%20é.txt`, TEXT],
  ]);

  await sc.parallelize(['x', 'y'], 3).saveAsTextFile(`${url}/rdd/text`);
  expect(await namesIn('/rdd/text')).toEqual([
    '_SUCCESS',
    'part-00000',
    'part-00001',
    'part-00002',
  ]);
  expect(await linesIn('/rdd/text')).toEqual(['x', 'y']);
  const records = upTo(50).map((n) => ({ n: BigInt(n), tags: new Set([`t${n}`]) }));
  await sc.parallelize(records, 2).saveAsObjectFile(`${url}/rdd/objects`);
  expect(await sc.objectFile(`${url}/rdd/objects`).collect()).toEqual(records);
  expect(await namesIn('/rdd')).toEqual(['objects', 'text']);
});

test('a Streaming job takes its program and its input from there, and replaces that input', async () => {
  const out = await oldOutput('/stream');
  await write('/bin/up.sh', '#!/bin/sh\ntr a-z A-Z\n');
  const paths = ['-files', `${url}/bin/up.sh`, '-input', url + out, '-output', url + out];
  await cluster.ok(
    'streaming',
    ...paths,
    '-mapper',
    'up.sh',
    '-numReduceTasks',
    '3',
    '-lazyOutput',
    '-overwrite',
  );
  expect(await linesIn(out)).toEqual(['OLD OLD\t']);
  expect(await namesIn(out)).toHaveLength(2);
  expect(await namesIn('/stream')).toEqual(['out']);
});

test('a job that fails after some parts were written leaves the old output, and nothing else', async () => {
  const out = await oldOutput('/fail');
  const failing = sc.range(6, 6).map((n) => {
    if (n === 5) throw new Error('boom');
    return n;
  });
  await expect(failing.saveAsTextFile(url + out, { overwrite: true })).rejects.toThrow(
    /boom.*is unchanged/s,
  );
  expect(await linesIn(out)).toEqual(['old old']);
  expect(await namesIn('/fail')).toEqual(['out']);
});

test('a detached job that loses a node shows nothing until it is whole', async () => {
  const out = await oldOutput('/loss');
  const gate = new Gate(cluster);
  const args = count(
    `${url}/in`,
    url + out,
    '--param',
    `reduceGate=${gate.dir}`,
    '--overwrite',
    '--detach',
  );
  const id = Number(await cluster.ok(...args));
  const [{ nodePid }] = await gate.reachedBy(2);
  await cluster.local.kill(
    (await cluster.nodes()).find(({ pid }) => pid === nodePid)?.id as string,
  );
  expect(await linesIn(out)).toEqual(['old old']);
  gate.open();
  const status = await ended(cluster, id);
  expect(status).toMatchObject({ state: 'succeeded', output: url + out });
  expect(status.counters.rerunTasks).toBeGreaterThan(0);
  expect(await namesIn(out)).toEqual(['_SUCCESS', 'part-00000', 'part-00001']);
  expect(await linesIn(out)).toEqual(wordCountOf(TEXT));
  expect(await namesIn('/loss')).toEqual(['out']);
  await cluster.local.start({});
});

test('an input that is replaced during a job fails it', async () => {
  await write('/changing', 'one\n');
  const lines = sc.textFile(`${url}/changing`);
  await lines.getNumPartitions();
  await write('/changing', 'two\n');
  await expect(lines.collect()).rejects.toThrow(
    `${url}/changing' was changed while it was being read`,
  );
});

test('paths that will not do are named in full, and nothing is changed', async () => {
  await expect(sc.textFile(`${url}/nowhere/*`).count()).rejects.toThrow(
    `\`${url}/nowhere/*': No such file`,
  );
  const save = (path: string, overwrite = false) =>
    sc.range(1).saveAsTextFile(url + path, { overwrite });
  await expect(save('/in')).rejects.toThrow(`\`${url}/in': File exists`);
  await expect(save('/in', true)).rejects.toThrow('this folder has no _SUCCESS');
  await expect(save('/in/_hidden/out')).rejects.toThrow('Is not a directory');
  await expect(sc.textFile('hdfs://namenode:8020/in').count()).rejects.toThrow(
    'webhdfs://HOST:PORT/PATH',
  );
  expect(await namesIn('/in')).toHaveLength(2);
});

/** Passes requests on to the namenode. `mishap` comes between the first rename to that place and its answer. */
async function proxyWith(destination: RegExp, mishap: () => Promise<unknown>) {
  const proxy = { url: '', happened: false };
  const server = createServer((incoming, outgoing) => {
    const target = new URL(httpOrigin(url) + incoming.url);
    const passed = request(target, { method: incoming.method }, async (reply) => {
      if (proxy.happened || !destination.test(target.searchParams.get('destination') ?? ''))
        return void reply.pipe(outgoing.writeHead(reply.statusCode as number, reply.headers));
      await mishap();
      proxy.happened = true;
      reply.resume();
      outgoing.destroy();
    });
    passed.end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  proxy.url = `webhdfs://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return proxy;
}

test('the answer to the last rename is lost, and the job still succeeds', async () => {
  const proxy = await proxyWith(/\/out$/, async () => {});
  await sc.parallelize(['x']).saveAsTextFile(`${proxy.url}/lost/out`);
  expect(proxy.happened).toBe(true);
  expect(await linesIn('/lost/out')).toEqual(['x']);
});

test.each([
  ['while it gathers the parts', /part-00001$/],
  ['with the old output moved aside', /\.old$/],
  ['just after it has published', /\/out$/],
])(
  'the master is killed %s, and a job that replaces its own input counts it once',
  async (when, rename) => {
    const folder = `/${when}`;
    const out = await oldOutput(folder);
    const proxy = await proxyWith(rename, () => cluster.local.kill(MASTER));
    const submit = cluster.spawn(count(url + out, proxy.url + out, '--overwrite', '--json'));
    await until('the master is killed', () => proxy.happened);
    await cluster.local.start({});
    const { code, stdout, stderr } = await submit.ended;
    expect(code, stderr).toBe(0);
    expect(JSON.parse(stdout).userCounters).toEqual({ lines: 1 });
    expect(await linesIn(out)).toEqual(['old\t2']);
    expect(await namesIn(folder)).toEqual(['out']);
  },
);

test("a file of many blocks is read in ranges, and Hadoop's shell reads the result", async () => {
  const text = Buffer.concat([...zipfText({ bytes: 17 * 2 ** 20, vocabulary: 500, seed: 3 })]);
  await remote.create('/big/a.txt', [text], { chunkSize: 2 ** 20 });
  await remote.create('/big/b.gz', [gzipSync('zipped words\n')]);
  const paths = ['--input', `${url}/big`, '--output', `${url}/big-counts`];
  const { counters } = await cluster.json('job', 'submit', 'wordcount', ...paths);
  expect(counters.mapTasks).toBe(4);
  expect(counters.remoteBytes).toBeGreaterThan(text.length);
  expect(counters.remoteBytes).toBeLessThan(text.length * 1.01);
  const printed = await hdfs
    .shell(hdfs.scope, 'cat', '/big-counts/_SUCCESS', '/big-counts/part-*')
    .text();
  expect(printed.trimEnd().split('\n').sort()).toEqual(wordCountOf(`${text} zipped words`));
});

test('a user who may not write there is told so before any task runs', async () => {
  const output = `${url.replace('//', '//nobody@')}/denied`;
  const { code, stdout, stderr } = await cluster.dfs([
    'job',
    'submit',
    'wordcount',
    '--input',
    `${url}/in`,
    '--output',
    output,
    '--json',
  ]);
  expect(code).toBe(1);
  expect(stderr).toMatch(/Permission denied.*HADOOP_USER_NAME/);
  expect(JSON.parse(stdout).stages).toEqual([]);
});
