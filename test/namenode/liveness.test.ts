import { expect, test } from 'vitest';
import { SAFE_MODE_MS, SUSPECT_AFTER_MS } from '../../protocol/limits.ts';
import { DEAD_AFTER_MS, scenario } from './scenario.ts';

test('a silent node is suspect, and then dead', () => {
  const cluster = scenario({ nodes: ['a', 'b'] });
  cluster.silence('a');
  cluster.pass(SUSPECT_AFTER_MS - 500);
  expect(cluster.stateOf('a')).toBe('live');
  cluster.pass(500);
  expect([cluster.stateOf('a'), cluster.master.isLinked('a')]).toEqual(['suspect', false]);
  cluster.pass(DEAD_AFTER_MS - SUSPECT_AFTER_MS);
  expect([cluster.stateOf('a'), cluster.stateOf('b')]).toEqual(['dead', 'live']);
});

test('a closed link makes a node suspect at once, and only its report makes it live again', () => {
  const cluster = scenario({ nodes: ['a'] });
  cluster.crash('a');
  cluster.link('a');
  cluster.pass(1000);
  expect(cluster.stateOf('a')).toBe('suspect');
  cluster.crash('a');
  cluster.join('a');
  expect(cluster.stateOf('a')).toBe('live');
});

test('a master that was stalled blames no node for the silence', () => {
  const cluster = scenario({ nodes: ['a'] });
  cluster.world.advance(10 * DEAD_AFTER_MS);
  cluster.master.tick();
  expect(cluster.stateOf('a')).toBe('live');
});

test('a node that keeps linking and never reports dies all the same', () => {
  const cluster = scenario({ nodes: ['a', 'b', 'c'], chunks: { x: [2, 'a', 'b'] } });
  cluster.crash('a');
  const orders: string[] = [];
  for (let ms = 0; ms < DEAD_AFTER_MS; ms += 500) {
    cluster.link('a');
    cluster.crash('a');
    orders.push(...cluster.pass(500));
  }
  expect(orders).toEqual(['c: copy x']);
});

test('safe mode ends as soon as every remembered node has reported', () => {
  const cluster = scenario({ nodes: ['a'], away: ['b'] });
  cluster.pass();
  expect(cluster.master.safeMode).toBe('starting');
  expect(() => cluster.master.place(2, { size: 1, avoid: [] })).toThrow('safe mode');
  cluster.join('b');
  expect(cluster.master.safeMode).toBe('off');
});

test('safe mode ends without a node that stays away', () => {
  const cluster = scenario({ nodes: ['a'], away: ['b'] });
  cluster.pass(SAFE_MODE_MS + 500);
  expect(cluster.master.place(2, { size: 1, avoid: [] })).toEqual([{ id: 'a', url: 'a' }]);
});
