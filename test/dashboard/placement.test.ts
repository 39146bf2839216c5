import { expect, test } from 'vitest';
import { drawPlacement } from '../../cli/demo/placement.ts';
import type { NodeStatus } from '../../protocol/storage.ts';
import type { ChunkView, ReplicaView } from '../../protocol/views.ts';

test("a demo's drawing has only the replicas that are there", () => {
  const nodes = [...'abcd'].map((id) => ({ id, state: 'live' }) as NodeStatus);
  const chunk = (...replicas: ReplicaView[]) => [{ replicas } as ChunkView];
  const before = chunk({ node: 'a', state: 'corrupt' }, { node: 'b', state: 'corrupt' });
  const now = chunk(
    { node: 'a', state: 'replaced' },
    { node: 'b', state: 'replaced', from: 'c' },
    { node: 'c', state: 'copied', from: 'e' },
    { node: 'd', state: 'arriving', from: 'c' },
  );
  const rows = drawPlacement(nodes, now, before).split('\n').slice(1, -1);
  expect(rows.map((row) => row.trim().replace(/ +/g, ' '))).toEqual([
    'a - 0 replicas',
    'b + 1 replica',
    'c + 1 replica',
    'd · 0 replicas',
  ]);
});
