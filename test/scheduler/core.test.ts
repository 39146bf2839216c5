import { describe, expect, test } from 'vitest';
import { MAX_UNREADABLE_INPUTS } from '../../mapreduce/scheduler/core/core.ts';
import { EXCLUDE_MS } from '../../mapreduce/scheduler/core/slots.ts';
import { MiB } from '../../protocol/limits.ts';
import { scenario } from './scenario.ts';

const INLINE = { output: { kind: 'inline', frames: '' } } as const;

describe('placement', () => {
  test('each map runs where its chunk is, and reducers wait for all of them', () => {
    const cluster = scenario(['a', 'b']);
    expect(cluster.submit({ map: { tasks: [['b'], ['a']] }, reduce: { tasks: 1 } })).toEqual([
      'launch map 1 on a',
      'launch map 0 on b',
    ]);
    expect(cluster.finish('map 0')).toEqual([]);
    expect(cluster.finish('map 1')).toEqual(['launch reduce 0 on b']);
    expect(cluster.finish('reduce 0')).toEqual(['job 1 is complete']);
  });

  test('when all chunks are on one node, an idle node takes tasks after a short wait, and then with none', () => {
    const cluster = scenario(['a', 'b']);
    expect(cluster.submit({ map: { tasks: [['a'], ['a'], ['a'], ['a']] } })).toEqual([
      'launch map 0 on a',
    ]);
    expect(cluster.wait(2900)).toEqual([]);
    expect(cluster.wait(100)).toEqual(['launch map 1 on b']);
    expect(cluster.attempt('map 1').local).toBe(false);
    expect(cluster.finish('map 1')).toEqual(['launch map 2 on b']);
  });

  test('a task whose holders have no slots does not wait for them', () => {
    expect(scenario(['a']).submit({ map: { tasks: [['gone']] } })).toEqual(['launch map 0 on a']);
  });

  test('a node that joins in mid-job gets work', () => {
    const cluster = scenario(['a']);
    cluster.submit({ reduce: { tasks: 4 } });
    expect(cluster.join('b', 2)).toEqual(['launch reduce 1 on b', 'launch reduce 2 on b']);
  });

  test('a small job takes the next free slot, ahead of a large one', () => {
    const cluster = scenario(['a', 'b']);
    cluster.submit({ large: { tasks: 100 } });
    expect(cluster.submit({ small: { tasks: 1 } })).toEqual([]);
    expect(cluster.finish('large 0')).toEqual(['launch small 0 on a']);
  });

  test('with one slot, two jobs take turns', () => {
    const cluster = scenario(['a']);
    cluster.submit({ first: { tasks: 9 } });
    cluster.submit({ second: { tasks: 9 } });
    expect([...cluster.finish('first 0'), ...cluster.finish('second 0')]).toEqual([
      'launch second 0 on a',
      'launch first 1 on a',
    ]);
  });

  test.each([
    [100, 1],
    [3 * MiB, 2],
    [200 * MiB, 4],
    [5000 * MiB, 16],
  ])('%i bytes of map output are fitted into %i reducers', (bytes, reducers) => {
    const cluster = scenario(['a', 'b']);
    cluster.submit({ map: { tasks: 1 }, reduce: { tasks: 16, fitted: true } });
    cluster.finish('map 0', { bytes });
    expect(cluster.attempt('reduce 0').task.stage.tasks).toHaveLength(reducers);
  });
});

describe('a lost node', () => {
  test('has its running task and its finished map run again', () => {
    const cluster = scenario(['a']);
    cluster.submit({ map: { tasks: 2 }, reduce: { tasks: 1 } });
    cluster.finish('map 0');
    cluster.lose('a');
    expect(cluster.join('b', 2).sort()).toEqual(['launch map 0 on b', 'launch map 1 on b']);
    expect(cluster.attempt('map 0').reason).toBe('its output was lost with a');
    expect(cluster.attempt('map 1').reason).toBe('a was lost while it ran');
  });

  test('costs nothing if the reducers have all fetched its outputs', () => {
    const cluster = scenario(['a', 'b']);
    cluster.submit({ map: { tasks: 2 }, reduce: { tasks: 1 } });
    cluster.finish('map 1');
    expect(cluster.finish('map 0')).toEqual(['launch reduce 0 on b']);
    expect(cluster.lose('a')).toEqual([]);
    expect(cluster.finish('reduce 0')).toEqual(['job 1 is complete']);
  });

  test('has its late result dropped when it wakes', () => {
    const cluster = scenario(['a', 'b']);
    cluster.submit({ map: { tasks: 1 } });
    expect(cluster.lose('a')).toEqual(['launch map 0 on b']);
    cluster.join('a');
    expect(cluster.finish('map 0 on a')).toEqual([]);
    expect(cluster.finish('map 0 on b')).toEqual(['job 1 is complete']);
  });

  function reducerLostWithAMap() {
    const cluster = scenario(['a', 'b']);
    cluster.submit({ map: { tasks: [['a'], ['b']] }, reduce: { tasks: 2 } });
    cluster.finish('map 1');
    expect(cluster.finish('map 0')).toEqual(['launch reduce 0 on b', 'launch reduce 1 on a']);
    cluster.finish('reduce 0', INLINE);
    expect(cluster.lose('a')).toEqual(['launch map 0 on b']);
    return cluster;
  }

  test('leaves finished reducers alone if the map gives the same records again', () => {
    const cluster = reducerLostWithAMap();
    expect(cluster.finish('map 0')).toEqual(['launch reduce 1 on b']);
    expect(cluster.finish('reduce 1')).toEqual(['job 1 is complete']);
  });

  test('has finished reducers redone if the map gives other records', () => {
    const cluster = reducerLostWithAMap();
    cluster.finish('map 0', { fingerprint: 2 });
    expect([...cluster.finish('reduce 1'), ...cluster.finish('reduce 0')]).toEqual([
      'launch reduce 0 on b',
      'job 1 is complete',
    ]);
    expect(cluster.attempt('reduce 0').reason).toBe(
      'stage 1 of job 1 gave other records when it ran again',
    );
  });

  test('has a part written again if that held its only replica', () => {
    const cluster = scenario(['a']);
    cluster.submit({ write: { tasks: 1 } });
    cluster.finish('write 0', INLINE);
    expect(
      cluster.handle({ kind: 'reopened', job: 1, lost: [cluster.attempt('write 0').id] }),
    ).toEqual(['launch write 0 on a']);
  });
});

describe('a failing task', () => {
  test('is tried on other nodes first, ahead of new tasks, and fails its job the fourth time', () => {
    const cluster = scenario(['a', 'b']);
    cluster.submit({ map: { tasks: 100 } });
    expect(cluster.fail('map 0')).toEqual(['launch map 2 on a']);
    expect(cluster.finish('map 1')).toEqual(['launch map 0 on b']);
    expect(cluster.fail('map 0')).toEqual(['launch map 0 on b']);
    cluster.fail('map 0');
    expect(cluster.fail('map 0')).toEqual(['job 1 fails: boom']);
    expect(cluster.end(1)).toEqual(['cancel map 2 on a']);
  });

  test('that succeeds elsewhere has its first node avoided for a while, the second time', () => {
    const cluster = scenario(['a', 'b']);
    for (const job of [1, 2]) {
      cluster.submit({ [`try${job}`]: { tasks: [['a']] } });
      expect(cluster.fail(`try${job} 0 on a`)).toEqual([`launch try${job} 0 on b`]);
      cluster.finish(`try${job} 0`);
      cluster.end(job);
    }
    expect(cluster.submit({ map: { tasks: [['a'], ['a']] } })).toEqual(['launch map 0 on b']);
    expect(cluster.wait(EXCLUDE_MS)).toEqual(['launch map 1 on a']);
  });

  test('has only a damaged input made again, then all from that node, and gives up if that never helps', () => {
    const cluster = scenario([]);
    cluster.join('a', 2);
    cluster.submit({ map: { tasks: 2 }, reduce: { tasks: 1 } });
    cluster.finish('map 0');
    cluster.finish('map 1');
    expect(cluster.cannotRead('reduce 0', 'map 1')).toEqual([
      'discard map 1 on a',
      'launch map 1 on a',
    ]);
    for (let round = 2; round < MAX_UNREADABLE_INPUTS; round++) {
      expect(cluster.finish('map 1')).toEqual(['launch reduce 0 on a']);
      expect(cluster.cannotRead('reduce 0', 'map 1').slice(0, 2)).toEqual([
        'discard map 0 on a',
        'discard map 1 on a',
      ]);
      cluster.finish('map 0');
    }
    cluster.finish('map 1');
    expect(cluster.cannotRead('reduce 0', 'map 1')).toContainEqual(
      expect.stringMatching(/job 1 fails: damaged.*--advertise/),
    );
  });

  test('that cannot reach a node gets its input made elsewhere, though the chunk is on that node', () => {
    const cluster = scenario(['far', 'b']);
    cluster.submit({ map: { tasks: [['far']] }, reduce: { tasks: 1 } });
    const reruns = [1, 2, 3].map(() => {
      cluster.finish('map 0');
      return cluster.cannotRead('reduce 0', 'map 0').at(-1);
    });
    expect(reruns).toEqual(['launch map 0 on far', 'launch map 0 on far', 'launch map 0 on b']);
  });
});

describe('a straggler', () => {
  function withStraggler(effectful: boolean) {
    const cluster = scenario(['a', 'b']);
    cluster.submit({ map: { tasks: 2, effectful } });
    cluster.wait(2000);
    cluster.finish('map 1');
    expect(cluster.wait(2000)).toEqual([]);
    return cluster;
  }

  test('gets one second attempt on another node, and the loser is stopped', () => {
    const cluster = withStraggler(false);
    expect(cluster.wait(100)).toEqual(['launch map 0 on b']);
    expect([...cluster.join('c'), ...cluster.wait(60_000)]).toEqual([]);
    expect(cluster.finish('map 0 on b')).toEqual(['cancel map 0 on a', 'job 1 is complete']);
  });

  test('gets none if it is run for its side effects', () => {
    expect(withStraggler(true).wait(60_000)).toEqual([]);
  });
});

describe('the jobs of one application', () => {
  test('share a shuffle, until it is forgotten', () => {
    const cluster = scenario(['a']);
    cluster.submit({ map: { tasks: 1 }, first: { tasks: 1 } });
    cluster.finish('map 0');
    cluster.end(1);
    expect(cluster.submit({ map: { tasks: 1 }, second: { tasks: 1 } })).toEqual([
      'launch second 0 on a',
    ]);
    cluster.end(2);
    expect(
      cluster.handle({ kind: 'forgotten', application: 'app', stages: [1], caches: [] }),
    ).toEqual(['discard map 0 on a']);
  });

  test('do not suffer when the job that was running their shared stage is killed', () => {
    const cluster = scenario(['a']);
    cluster.submit({ map: { tasks: 1 }, first: { tasks: 1 } });
    cluster.submit({ map: { tasks: 1 }, second: { tasks: 1 } });
    expect(cluster.end(1)).toEqual(['cancel map 0 on a', 'launch map 0 on a']);
  });

  test('run where a partition is cached, not where its chunk is', () => {
    const cluster = scenario(['a']);
    cluster.submit({ first: { tasks: [['b']], cache: 5 } });
    cluster.finish('first 0', { ...INLINE, cached: [['5-0', []]] });
    cluster.end(1);
    cluster.join('b');
    expect(cluster.submit({ second: { tasks: [['b']], cache: 5 } })).toEqual([
      'launch second 0 on a',
    ]);
  });
});

describe('a node that is leaving', () => {
  const leaving = (node: string, isLeaving = true) =>
    ({ kind: 'membership', node, isLeaving }) as const;

  test('finishes its task and keeps its output, and nobody waits for it to take another', () => {
    const cluster = scenario(['a', 'b']);
    cluster.submit({ map: { tasks: [['a'], ['b'], ['a']] }, reduce: { tasks: 2 } });
    expect(cluster.handle(leaving('a'))).toEqual([]);
    expect(cluster.finish('map 0')).toEqual([]);
    expect(cluster.finish('map 1')).toEqual(['launch map 2 on b']);
    expect(cluster.wait(10_000)).toEqual([]);
    expect(cluster.finish('map 2')).toEqual(['launch reduce 0 on b']);
    expect(cluster.handle(leaving('a', false))).toEqual(['launch reduce 1 on a']);
  });

  test('gets nothing after it links again, not even a task that has failed on all the others', () => {
    const cluster = scenario(['a', 'b']);
    cluster.handle(leaving('a'));
    cluster.lose('a');
    cluster.join('a');
    expect(cluster.submit({ map: { tasks: [['a']] } })).toEqual(['launch map 0 on b']);
    expect(cluster.fail('map 0')).toEqual(['launch map 0 on b']);
  });
});
