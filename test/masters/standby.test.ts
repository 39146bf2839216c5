// The replica map of a master that follows, or has been replaced without knowing it.
import { expect, test } from 'vitest';
import { Harness } from '../namenode/harness.ts';

const CHUNK = 'c'.repeat(32);

test.each(['a follower', 'a leader that has been replaced'])(
  '%s remembers a replica that is reported before its chunk is in the log',
  (who) => {
    const harness = new Harness();
    const { datanodes } = harness.namenode;
    if (who === 'a follower') datanodes.standBy();
    harness.store(CHUNK);
    datanodes.standBy();
    datanodes.chunkChanged({ kind: 'wanted', chunk: CHUNK, size: 1, replicas: 1 });
    datanodes.lead([]);
    expect(datanodes.locate(CHUNK).nodes).toMatchObject([{ id: 'a' }]);
  },
);

test('a follower deletes nothing, and once it leads it deletes what its leader had not', async () => {
  const harness = new Harness(0);
  const chunk = await harness.write('root', '/f');
  harness.namenode.datanodes.standBy();
  await harness.root('remove', { path: '/f' });
  expect([...harness.stored]).toEqual([chunk]);
  harness.namenode.datanodes.lead([]);
  expect([...harness.stored]).toEqual([]);
});
