// Seeded random operations on a real cluster, against a model that is a map of paths.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { MASTER } from '../../cluster/local/local-cluster.ts';
import { TestCluster, until } from '../support/cluster.ts';
import { fakeWorld } from '../support/world.ts';
import { RandomUser } from './random-user.ts';

const STEPS = 250;

let cluster: TestCluster;
beforeAll(async () => {
  cluster = await TestCluster.start({ nodes: 1, replication: 1 });
});
afterAll(() => cluster.stop());

test.each([1, 2, 3])('random operations agree with the model, seed %d', async (seed) => {
  const user = new RandomUser(cluster.client, `/model-${seed}`, fakeWorld(seed).random);
  await user.start();
  for (let step = 0; step < STEPS; step++) {
    await user.step();
    if (seed === 1 && step === STEPS / 2) await cluster.local.restart(MASTER);
    if (step % 50 === 49) await user.check();
  }
  expect(user.succeeded.size).toBe(15);
  const log = `/model-${seed}.log`;
  await until('the log is merged', async () => (await cluster.client.open(log)).chunks.length < 20);
  await user.finish();
  await until('no replica is left over', async () => {
    await cluster.client.namenode('emptyTrash', { everybody: true });
    return cluster.replicaFiles('node-1').length === 0;
  });
});

test('calls that share a request each succeed or fail alone', async () => {
  const { namenode } = cluster.client;
  const paths = ['/together', '/together', '/absent/child', 'relative', '/also'];
  const made = await Promise.allSettled(paths.map((path) => namenode('mkdir', { path })));
  expect(made.map((one) => (one.status === 'rejected' ? one.reason.code : 'made'))).toEqual([
    'made',
    'EEXIST',
    'ENOENT',
    'EINVAL',
    'made',
  ]);
  const many = Array.from({ length: 70 }, (_, index) => (index % 3 ? '/together' : '/also'));
  const found = await Promise.all(many.map((path) => namenode('stat', { path })));
  expect(found.map(({ path }) => path)).toEqual(many);
});
