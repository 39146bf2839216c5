import { describe, expect, test } from 'vitest';
import { WRITING_MS } from '../../namenode/replicas/repair.ts';
import { WORK_TIMEOUT_MS } from '../../namenode/replicas/repair-planner.ts';
import { WORK_PER_NODE } from '../../namenode/replicas/workload.ts';
import { DEAD_AFTER_MS, nodeOf, scenario } from './scenario.ts';

const many = (prefix: string, count: number, chunk: [number, ...string[]]) =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => [`${prefix}${index}`, chunk]));

describe('copying', () => {
  test("a node's chunks are copied when it is dead, and not while it is suspect", () => {
    const cluster = scenario({ nodes: ['a', 'b', 'c'], chunks: { x: [2, 'a', 'b'] } });
    cluster.crash('a');
    expect(cluster.pass(DEAD_AFTER_MS - 500)).toEqual([]);
    expect(cluster.pass()).toEqual(['c: copy x']);
  });

  test('a starting master copies nothing that a late node may yet report', () => {
    const cluster = scenario({ nodes: ['a', 'c'], away: ['b'], chunks: { x: [2, 'a'] } });
    expect(cluster.pass(DEAD_AFTER_MS - 500)).toEqual([]);
    cluster.join('b', ['x']);
    expect(cluster.pass()).toEqual([]);
  });

  test('last replicas go first, a few at a time, and each copy makes room for the next', () => {
    const chunks = { ...many('safer', 10, [3, 'a', 'b']), ...many('last', 5, [2, 'a']) };
    const cluster = scenario({ nodes: ['a', 'b'], chunks });
    cluster.join('c');
    const orders = cluster.pass();
    const urgent = orders.filter((order) => order.includes('last'));
    expect(orders.slice(0, WORK_PER_NODE)).toEqual(urgent);
    expect(orders.length).toBeLessThanOrEqual(2 * WORK_PER_NODE);
    expect(cluster.pass()).toEqual([]);
    const [next] = cluster.find(nodeOf(urgent[0]), urgent[0].split(' ')[2], 'good');
    expect(next).toContain('copy last');
  });

  test('a copy that fails is tried again, less and less often', () => {
    const cluster = scenario({ nodes: ['a', 'b'], chunks: { x: [2, 'a'] } });
    let tries = 0;
    for (let ms = 0; ms < 60_000; ms += 500) {
      if (cluster.pass().length === 0) continue;
      tries++;
      cluster.fail('b', 'x');
    }
    expect(tries).toBe(8);
  });

  test('a copy that hangs is given up', () => {
    const cluster = scenario({ nodes: ['a', 'b'], chunks: { x: [2, 'a'] } });
    expect(cluster.pass(WORK_TIMEOUT_MS)).toEqual(['b: copy x']);
    expect(cluster.pass()).toEqual(['b: copy x']);
  });

  test('a staged chunk is left to its writer at first, and then repaired like any other', () => {
    const cluster = scenario({ nodes: ['a', 'b'] });
    cluster.want('x', 2, 'staged');
    cluster.find('a', 'x', 'good');
    expect(cluster.pass(WRITING_MS - 500)).toEqual([]);
    expect(cluster.pass()).toEqual(['b: copy x']);
  });

  test('a full node is given nothing', () => {
    const cluster = scenario({ nodes: ['a'], chunks: { x: [2, 'a'] } });
    cluster.join('full', [], 99);
    expect(cluster.pass(2000)).toEqual([]);
  });

  test('a corrupt replica is written over if no other node is left', () => {
    const cluster = scenario({ nodes: ['a', 'b'], chunks: { x: [2, 'a', 'b'] } });
    cluster.find('b', 'x', 'corrupt');
    expect(cluster.pass()).toEqual(['b: copy x']);
  });

  test('with no good replica, corrupt ones are pieced together and never deleted', () => {
    const cluster = scenario({ nodes: ['a', 'b'], chunks: { x: [1, 'a', 'b'], y: [1, 'a'] } });
    for (const node of ['a', 'b']) cluster.find(node, 'x', 'corrupt');
    cluster.find('a', 'y', 'corrupt');
    expect(cluster.pass(5000)).toEqual([expect.stringMatching(/copy x$/)]);
  });
});

describe('trimming', () => {
  const excess = () => {
    const cluster = scenario({ nodes: ['a', 'b', 'c'], chunks: { x: [2, 'a', 'b', 'c'] } });
    const [first, second] = cluster.pass().map(nodeOf);
    const spare = ['a', 'b', 'c'].find((node) => node !== first && node !== second) as string;
    return { cluster, first, second, spare };
  };

  test('a replica is deleted only when all that stay have been read back', () => {
    const { cluster, first, second, spare } = excess();
    expect(cluster.confirm(first, 'x')).toEqual([]);
    expect(cluster.confirm(first, 'x')).toEqual([]);
    expect(cluster.confirm(second, 'x')).toEqual([`${spare}: delete x`]);
  });

  test('one of two holders is wiped, its report is late, and replication is lowered', () => {
    const cluster = scenario({ nodes: ['a', 'b'], chunks: { x: [2, 'a', 'b'] } });
    cluster.crash('a');
    cluster.link('a');
    cluster.want('x', 1);
    expect(cluster.pass(2000)).toEqual([]);
    cluster.crash('a');
    cluster.join('a', []);
    expect([cluster.pass(2000), cluster.holdersOf('x')]).toEqual([[], ['b']]);
  });

  test.each(['corrupt', 'absent'] as const)('a keeper that turns out %s stops it', (finding) => {
    const { cluster, first, second, spare } = excess();
    cluster.confirm(first, 'x');
    cluster.find(first, 'x', finding);
    expect(cluster.confirm(second, 'x')).not.toContain(`${spare}: delete x`);
  });

  test('a keeper that goes away after it has answered stops it', () => {
    const { cluster, first, second } = excess();
    cluster.confirm(first, 'x');
    cluster.crash(first);
    expect(cluster.confirm(second, 'x')).toEqual([]);
  });

  test('raising the replication again stops it', () => {
    const { cluster, first, second } = excess();
    cluster.confirm(first, 'x');
    cluster.want('x', 3);
    expect(cluster.confirm(second, 'x')).toEqual([]);
  });

  test('an answer to an earlier check counts for nothing', () => {
    const { cluster, first } = excess();
    const old = cluster.checkOf(first, 'x');
    cluster.fail(first, 'x');
    const keepers = cluster.pass().map(nodeOf);
    expect(keepers.flatMap((node) => cluster.confirm(node, 'x', old))).toEqual([]);
    expect(keepers.flatMap((node) => cluster.confirm(node, 'x'))).toHaveLength(1);
  });

  test('safe mode stops it', () => {
    const { cluster, first, second } = excess();
    cluster.master.setSafeMode(true);
    const orders = [cluster.confirm(first, 'x'), cluster.confirm(second, 'x'), cluster.pass()];
    expect(orders.flat()).toEqual([]);
  });

  test('the replica that is alone in its rack stays', () => {
    const cluster = scenario({
      nodes: ['a@one', 'b@one', 'c@two'],
      chunks: many('x', WORK_PER_NODE, [2, 'a', 'b', 'c']),
    });
    expect(cluster.pass().filter((order) => nodeOf(order) === 'c')).toHaveLength(WORK_PER_NODE);
  });
});

describe('chunks that do not exist', () => {
  test('a returning node deletes what has a tombstone, and sets the rest aside', () => {
    const cluster = scenario({ nodes: ['a', 'b'], chunks: { x: [2, 'a', 'b'] } });
    cluster.crash('a');
    expect(cluster.remove('x')).toEqual(['b: delete x']);
    expect(cluster.join('a', ['x', 'strange'])).toEqual(['a: delete x', 'a: setAside strange']);
  });

  test('what was set aside comes back to a master that knows it', () => {
    const cluster = scenario({ nodes: ['a'], chunks: { x: [1] } });
    expect(cluster.hasAside('a', 'x', 'strange')).toEqual(['a: bringBack x']);
    expect(cluster.master.status()[0].setAside).toBe(1);
  });
});

describe('decommissioning', () => {
  test('is copy, confirm, then delete', () => {
    const cluster = scenario({ nodes: ['a', 'b'], chunks: { x: [1, 'a'] } });
    cluster.master.setMembership('a', 'decommissioning');
    expect(cluster.pass()).toEqual(['b: copy x']);
    expect(cluster.find('b', 'x', 'good')).toEqual(['b: confirm x']);
    expect(cluster.master.drained()).toEqual([]);
    expect(cluster.confirm('b', 'x')).toEqual(['a: delete x']);
    expect(cluster.master.drained()).toEqual(['a']);
  });

  test('does not end by the death of a node with the only replica', () => {
    const cluster = scenario({ nodes: ['a', 'b'], chunks: { x: [1, 'a'] } });
    cluster.master.setMembership('a', 'decommissioning');
    cluster.crash('a');
    cluster.pass(2 * DEAD_AFTER_MS);
    expect([cluster.stateOf('a'), cluster.master.drained()]).toEqual(['dead', []]);
    cluster.remove('x');
    expect(cluster.master.drained()).toEqual(['a']);
  });
});

describe('placement', () => {
  const place = ({ master }: ReturnType<typeof scenario>, count: number) =>
    master.place(count, { size: 100, avoid: [] }).map(({ id }) => id);

  test('replicas go to different racks while there are any', () => {
    const cluster = scenario({ nodes: ['a1@a', 'a2@a', 'a3@a', 'a4@a', 'b1@b'] });
    for (let round = 0; round < 50; round++) expect(place(cluster, 2)).toContain('b1');
  });

  test('nodes are chosen in proportion to their free space', () => {
    const cluster = scenario({ nodes: [] });
    cluster.join('small', [], 1e6);
    cluster.join('large', [], 9e6);
    const small = Array.from({ length: 2000 }, () => place(cluster, 1)[0]).filter(
      (node) => node === 'small',
    );
    expect(small.length / 2000).toBeCloseTo(0.1, 1);
  });

  test('every rack gets a second replica before any gets a third, by free space within it', () => {
    const cluster = scenario({ nodes: [] });
    for (const rack of ['a', 'b', 'c']) {
      for (const [n, free] of [1e6, 1e6, 8e6].entries())
        cluster.join(`${rack}${n}@${rack}`, [], free);
    }
    let largeFirst = 0;
    for (let round = 0; round < 2000; round++) {
      const nodes = place(cluster, 6);
      const racks = (some: string[]) =>
        some
          .map(([rack]) => rack)
          .sort()
          .join('');
      expect([new Set(nodes).size, racks(nodes.slice(0, 3)), racks(nodes.slice(3))]).toEqual([
        6,
        'abc',
        'abc',
      ]);
      largeFirst += nodes.slice(0, 3).filter((node) => node.endsWith('2')).length;
    }
    expect(largeFirst / 6000).toBeCloseTo(0.8, 1);
  });

  test("the writer's node comes first, and a rack that is avoided or too full is passed over", () => {
    const cluster = scenario({ nodes: ['a1@a', 'a2@a', 'a3@a', 'b1@b'] });
    cluster.join('c1@c', [], 99);
    const pipeline = (near: string) =>
      cluster.master
        .place(2, { size: 100, avoid: ['b1'], near })
        .map(({ id }) => id)
        .join();
    for (let round = 0; round < 50; round++) {
      expect(pipeline('a2')).toMatch(/^a2,a[13]$/);
      expect(pipeline('c1')).toMatch(/^a\d,a\d$/);
    }
  });

  test('of a thousand nodes, only a few are read for each chunk', () => {
    const cluster = scenario({ nodes: Array.from({ length: 1000 }, (_, n) => `${n}@${n % 2}`) });
    place(cluster, 3);
    let reads = 0;
    for (const node of cluster.master.nodes.values()) {
      Object.defineProperty(node, 'freeBytes', { get: () => ++reads && 1e9 });
    }
    for (let round = 0; round < 100; round++) expect(new Set(place(cluster, 3)).size).toBe(3);
    expect(reads).toBeLessThan(400);
  });

  test('a write waits a moment for a node that has lost its link, and then makes do', () => {
    const cluster = scenario({ nodes: ['a', 'b'] });
    cluster.crash('b');
    expect(() => place(cluster, 2)).toThrow('b has just lost its link');
    cluster.pass(1500);
    expect(place(cluster, 2)).toEqual(['a']);
  });

  test('with every node full, a write is refused at once', () => {
    const cluster = scenario({ nodes: [] });
    cluster.join('a', [], 99);
    expect(() => place(cluster, 1)).toThrow('every node is full');
  });
});
