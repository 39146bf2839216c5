import { pino } from 'pino';
import { describe, expect, test } from 'vitest';
import { OneTimeCodes } from '../../cluster/dashboard/one-time-codes.ts';
import { Sessions } from '../../cluster/dashboard/sessions.ts';
import { EventFeed, FOLDING, KEPT_ENTRIES } from '../../cluster/master/event-feed.ts';
import { wordsFor } from '../../cluster/master/event-wording.ts';
import { REUSE, ResultCache } from '../../cluster/master/result-cache.ts';
import { fakeWorld } from '../support/world.ts';

const COPY = { kind: 'copied', chunk: 'ab'.repeat(16), from: 'a', node: 'b' } as const;

function feedOf() {
  const world = fakeWorld();
  const lines: object[] = [];
  const feed = new EventFeed(world, pino({}, { write: (line) => lines.push(JSON.parse(line)) }));
  const pass = (ms: number) => {
    world.advance(ms);
    feed.tick();
  };
  return { feed, lines, pass, told: () => feed.after(0).map(({ event }) => wordsFor(event)) };
}

describe('the feed', () => {
  test('folds a flood, so that what caused it stays in view; the log and the totals have it all', () => {
    const { feed, lines, pass, told } = feedOf();
    feed.announce({ kind: 'dead', node: 'c', replicas: 3000 });
    for (let window = 0; window < 3; window++) {
      for (let copies = 0; copies < 1000; copies++) feed.announce(COPY);
      if (window < 2) pass(FOLDING.windowMs);
    }
    feed.announce({ kind: 'healed' });
    expect(told()).toEqual([
      'c is taken for dead, with 3,000 replicas',
      ...new Array(FOLDING.listed).fill('Copied chunk abababab from a to b'),
      '980 more replicas copied',
      '1,000 more replicas copied',
      '1,000 more replicas copied',
      'Every chunk has all its replicas again',
    ]);
    expect([feed.totals.get('copied'), lines.length]).toEqual([3000, 3002]);
    expect(lines[0]).toMatchObject({ level: 40, event: 'dead', node: 'c', replicas: 3000 });
  });

  test("lists again once a flood is over, and one user's flood does not fold another's jobs", () => {
    const { feed, pass, told } = feedOf();
    const start = (owner: string) =>
      feed.announce({ kind: 'jobStarted', job: 1, owner, name: owner, isResumed: false });
    for (let jobs = 0; jobs <= FOLDING.listed; jobs++) start('ann');
    start('bob');
    for (const _ of [1, 2]) pass(FOLDING.windowMs);
    start('ann');
    expect(told().slice(-3)).toEqual([
      'Job 1 (bob) started',
      '1 more job started',
      'Job 1 (ann) started',
    ]);
  });

  test('keeps only its latest entries, and gives those after a serial', () => {
    const { feed } = feedOf();
    for (let replicas = 0; replicas < KEPT_ENTRIES + 5; replicas++) {
      feed.announce({ kind: 'live', node: 'a', replicas });
    }
    const entries = feed.after(0);
    expect([entries.length, entries[0].event]).toMatchObject([KEPT_ENTRIES, { replicas: 5 }]);
    expect(feed.after(entries[KEPT_ENTRIES - 3].serial)).toEqual(entries.slice(-2));
  });
});

test('however many ask, and however often, a costly answer takes a tenth of the time at most', async () => {
  const world = fakeWorld();
  const rationed = new ResultCache<number>(world);
  const startMs = world.now();
  let spentMs = 0;
  const costly = () => {
    world.advance(300);
    spentMs += 300;
    return spentMs;
  };
  while (world.now() - startMs < 33_000) {
    const answers = await Promise.all([1, 2, 3].map(() => rationed.get('', costly)));
    expect(answers).toEqual([spentMs, spentMs, spentMs]);
    world.advance(100);
  }
  expect(spentMs).toBe(33_000 / (REUSE.factor + 1));
});

test('a code works once, and only in its time', () => {
  const world = fakeWorld();
  const codes = new OneTimeCodes<string>(world, 1000);
  const [first, second] = [codes.issue('ann'), codes.issue('bob')];
  expect([codes.redeem(first), codes.redeem(first)]).toEqual(['ann', undefined]);
  world.advance(1000);
  expect(codes.redeem(second)).toBeUndefined();
});

test('a session does not show its token, and ends with its time or the secret', () => {
  const sessions = new Sessions('secret');
  const session = sessions.seal('my-token');
  expect(Buffer.from(session.slice(3), 'base64url').includes('my-token')).toBe(false);
  expect(new Sessions('secret').tokenOf(session)).toBe('my-token');
  expect(() => new Sessions('another').tokenOf(session)).toThrow('has ended');
  for (const bad of [sessions.seal('my-token', Date.now() - 1), session.slice(0, -2), 'ui_']) {
    expect(() => sessions.tokenOf(bad)).toThrow('has ended');
  }
});
