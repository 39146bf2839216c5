// Real processes, killed and paused at exact points. The output must be the same every time.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { lastOccupant } from '../../cluster/folder-lock.ts';
import { Relay } from '../../cluster/local/relay.ts';
import type { JobStatus } from '../../protocol/jobs.ts';
import { isAlive, TestCluster, until } from '../support/cluster.ts';
import {
  ended,
  GATED_WORD_COUNT,
  Gate,
  scratchFiles,
  statusWhen,
  TEXT,
  wordCountOf,
} from './files.ts';

const MAPS = 8;
let cluster: TestCluster;
let output = '/out-0';

beforeAll(async () => {
  cluster = await TestCluster.start({ nodes: 4, deadAfterMs: 3000 });
  await cluster.write('/text', TEXT, { chunkSize: Math.ceil(Buffer.byteLength(TEXT) / MAPS) });
  cluster.localFile('count.js', GATED_WORD_COUNT);
});
afterEach(() => cluster.local.start({}));
afterAll(() => cluster.stop());

function submitArgs(gates: Record<string, Gate>, reducers = 2) {
  output += '0';
  const params = Object.entries(gates).flatMap(([name, gate]) => [
    '--param',
    `${name}=${gate.dir}`,
  ]);
  return [
    'job',
    'submit',
    'count.js',
    '--input',
    '/text',
    '--output',
    output,
    '--reducers',
    String(reducers),
    ...params,
  ];
}

async function submit(gates: Record<string, Gate>, reducers?: number) {
  return Number(await cluster.ok(...submitArgs(gates, reducers), '--detach'));
}

async function expectRightOutput(id: number) {
  const status = await ended(cluster, id);
  expect(status).toMatchObject({
    state: 'succeeded',
    counters: { mapTasks: MAPS },
    userCounters: { lines: TEXT.split('\n').length - 1 },
  });
  expect((await cluster.lines(output)).sort()).toEqual(wordCountOf(TEXT));
  return status;
}

const attemptsOf = ({ stages }: JobStatus, stage: number) => stages[stage]?.attempts?.flat() ?? [];
const nodesOf = (status: JobStatus, stage: number, outcome: string) =>
  attemptsOf(status, stage)
    .filter((attempt) => attempt.outcome === outcome)
    .map(({ node }) => node);
const allMapsButOne = (id: number) =>
  statusWhen(cluster, id, 'one map is left', ({ stages }) => stages[0]?.done === MAPS - 1);
const healed = () =>
  until('every chunk has its replicas', async () => (await cluster.fsck()).underReplicated === 0);

test('kill -9 in the map phase: only what was on that node runs again, and fsck heals', async () => {
  const mapGate = new Gate(cluster);
  const id = await submit({ mapGate });
  const [executor] = await mapGate.reachedBy(1);
  await allMapsButOne(id);
  const victim = (await cluster.nodes()).find(({ pid }) => pid === executor.nodePid)?.id as string;
  await cluster.local.kill(victim);
  // It is spinning in user code, and must notice by itself.
  await until('the executor has followed its node', () => !isAlive(executor.pid));
  mapGate.open();

  const status = await expectRightOutput(id);
  const lostWork = attemptsOf(status, 0).filter(({ node }) => node === victim);
  expect(lostWork.map(({ outcome }) => outcome)).toContain('lost');
  expect(status.counters.rerunTasks).toBeLessThanOrEqual(lostWork.length);
  expect(await cluster.ok('job', 'status', String(id))).toMatch(
    new RegExp(`${victim} +\\w+ +lost`),
  );
  await healed();
});

test('kill -9 in the shuffle: finished maps of the dead node run again, and fsck heals', async () => {
  const reduceGate = new Gate(cluster);
  // With more reducers than slots, some have yet to fetch.
  const id = await submit({ reduceGate }, 6);
  await reduceGate.reachedBy(4);
  const before = await statusWhen(cluster, id, 'it reduces', () => true);
  const [victim] = nodesOf(before, 0, 'succeeded');
  await cluster.local.kill(victim);
  reduceGate.open();

  const status = await expectRightOutput(id);
  const reasons = [0, 1].map((stage) =>
    attemptsOf(status, stage).flatMap(({ reason, speculative }) =>
      reason && !speculative ? [reason] : [],
    ),
  );
  const lostMaps = nodesOf(before, 0, 'succeeded').filter((node) => node === victim);
  expect(reasons).toEqual([
    lostMaps.map(() => `its output was lost with ${victim}`),
    [`${victim} was lost while it ran`],
  ]);
  await healed();
});

test('a paused node has its work redone, and what it finishes on waking is dropped', async () => {
  const reduceGate = new Gate(cluster);
  const id = await submit({ reduceGate }, 6);
  await reduceGate.reachedBy(4);
  await cluster.local.pause('node-2');
  reduceGate.open();
  const status = await expectRightOutput(id);
  expect(
    attemptsOf(status, 1)
      .filter(({ node }) => node === 'node-2')
      .map(({ outcome }) => outcome),
  ).not.toContain('succeeded');
  await cluster.local.resume('node-2');
  await until('it has rejoined', async () =>
    (await cluster.nodes()).every(({ state }) => state === 'live'),
  );
  await expectRightOutput(id);
});

test('a damaged shuffle file has just its own map run again', async () => {
  const mapGate = new Gate(cluster);
  await until('earlier jobs are cleaned up', () => scratchFiles(cluster).length === 0);
  const id = await submit({ mapGate }, 1);
  await allMapsButOne(id);
  const path = scratchFiles(cluster).find((file) => file.endsWith('/output')) as string;
  const bytes = readFileSync(path);
  bytes[bytes.length - 5] ^= 1;
  writeFileSync(path, bytes);
  mapGate.open();
  const status = await expectRightOutput(id);
  expect(
    attemptsOf(status, 0).filter(({ reason }) => reason?.includes('could not read')),
  ).toHaveLength(1);
  expect(attemptsOf(status, 1).at(-1)?.reason).toContain('a checksum fails');
});

test('an executor that is killed costs one attempt; one that spins leaves its node live, and gets a backup', async () => {
  const mapGate = new Gate(cluster);
  const id = await submit({ mapGate });
  const [first] = await mapGate.reachedBy(1);
  process.kill(first.pid, 'SIGKILL');
  // The backup starts only after the retry has spun for longer than a node may be silent.
  await statusWhen(
    cluster,
    id,
    'there is a backup',
    (now) =>
      now.stages[0].attempts?.at(-1)?.filter(({ outcome }) => outcome === 'running').length === 2,
  );
  expect((await cluster.nodes()).map(({ state }) => state)).toEqual([
    'live',
    'live',
    'live',
    'live',
  ]);
  mapGate.open();
  const attempts = (await expectRightOutput(id)).stages[0].attempts?.at(-1) ?? [];
  expect(attempts.map(({ outcome }) => outcome).sort()).toEqual([
    'cancelled',
    'failed',
    'succeeded',
  ]);
  expect(attempts.map(({ reason }) => reason).join()).toMatch(/ended by SIGKILL/);
});

test('after kill -9 of the master, the job completes and its waiting client sees that', async () => {
  const reduceGate = new Gate(cluster);
  const client = cluster.spawn([...submitArgs({ reduceGate }), '--json']);
  await reduceGate.reachedBy(2);
  await cluster.local.restart('master');
  reduceGate.open();
  const { code, stdout } = await client.ended;
  expect(code).toBe(0);
  await expectRightOutput(JSON.parse(stdout).id);
  expect((await cluster.json('job', 'list')).map(({ state }) => state)).toEqual(
    Array(JSON.parse(stdout).id).fill('succeeded'),
  );
});

test.each(['Ctrl-C', 'dfs job kill'])(
  '%s stops an endless task and frees what the job held',
  async (how) => {
    const reduceGate = new Gate(cluster);
    const client = cluster.spawn(submitArgs({ reduceGate }));
    const executors = await reduceGate.reachedBy(2);
    const [id] = await until('it has said its id', () => /\d+/.exec(client.output().stderr));
    expect(scratchFiles(cluster).length).toBeGreaterThan(MAPS);
    if (how === 'Ctrl-C') client.child.kill('SIGINT');
    else expect(await cluster.ok('job', 'kill', id)).toBe(`Killed job ${id}\n`);

    expect((await client.ended).code).toBe(how === 'Ctrl-C' ? 130 : 1);
    expect((await ended(cluster, Number(id))).state).toBe('killed');
    await until(
      'its executors and files are gone',
      () => !executors.some(({ pid }) => isAlive(pid)) && scratchFiles(cluster).length === 0,
    );
    expect(await cluster.client.find(output)).toBeUndefined();
  },
);

test('a submitted job outlives a client that is killed, and says what it waits for when no node is left', async () => {
  const mapGate = new Gate(cluster);
  const client = cluster.spawn(submitArgs({ mapGate }));
  const id = Number(
    (await until('it has said its id', () => /\d+/.exec(client.output().stderr)))[0],
  );
  client.child.kill('SIGKILL');
  await Promise.all((await cluster.nodes()).map((node) => cluster.local.kill(node.id)));
  await statusWhen(cluster, id, 'it waits', ({ waitingFor }) =>
    waitingFor?.includes('a live node with a slot'),
  );
  mapGate.open();
  await cluster.local.start({});
  await expectRightOutput(id);
});

test('a node that is cut off while it maps has its work redone, and its own results are dropped', async () => {
  const toMaster = await Relay.to(() => Number(new URL(cluster.local.endpoint.url).port));
  const toNode = await Relay.to(() => lastOccupant(join(cluster.dir, 'far'))?.port ?? 0);
  const flags = [
    '--dir',
    'far',
    '--namenode',
    toMaster.url,
    '--advertise',
    toNode.url,
    '--slots',
    '1',
  ];
  const far = cluster.spawn(['datanode', ...flags], {
    env: { DFS_TOKEN: cluster.local.endpoint.token },
  });
  try {
    const farNode = async () =>
      (await cluster.nodes()).find(({ url, state }) => url === toNode.url && state === 'live');
    const { id: name } = await until('it has joined', farNode);
    const text = `HOLD\n${TEXT}`.repeat(5);
    await cluster.write('/held', text, { chunkSize: Buffer.byteLength(text) / 5, replication: 5 });
    const mapGate = new Gate(cluster);
    const id = Number(await cluster.ok(...submitArgs({ mapGate }).with(4, '/held'), '--detach'));
    await mapGate.reachedBy(5);
    for (const relay of [toMaster, toNode]) relay.cut();
    await statusWhen(cluster, id, 'it is missed', (now) => nodesOf(now, 0, 'lost').includes(name));
    mapGate.open();
    const status = await ended(cluster, id);
    for (const relay of [toMaster, toNode]) relay.mend();
    await until('it has rejoined', farNode);
    expect(nodesOf(status, 0, 'succeeded')).not.toContain(name);
    expect((await cluster.lines(output)).sort()).toEqual(wordCountOf(text));
  } finally {
    far.child.kill();
    await far.ended;
    for (const relay of [toMaster, toNode]) relay.close();
  }
});
