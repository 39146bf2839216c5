import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { summarise } from '../../cluster/dashboard/job-summary.ts';
import { PREVIEW_BYTES, previewOf } from '../../cluster/dashboard/preview.ts';
import { takeCensus } from '../../namenode/health/census.ts';
import type { AttemptStatus, JobStatus, StageStatus } from '../../protocol/jobs.ts';
import { KiB, ROWS_PER_STEP } from '../../protocol/limits.ts';
import { SHOWN } from '../../protocol/views.ts';
import { Harness } from '../namenode/harness.ts';

function attempt(fields: Partial<AttemptStatus>): AttemptStatus {
  return {
    node: 'a',
    outcome: 'succeeded',
    speculative: false,
    startMs: 0,
    durationMs: 10,
    ...fields,
  };
}

function stage(id: number, attempts: AttemptStatus[][]): StageStatus {
  const counts = { tasks: attempts.length, done: attempts.length, running: 0 };
  return { id, label: 'map', role: 'map', parents: id > 0 ? [id - 1] : [], attempts, ...counts };
}

function job(stages: StageStatus[], fields: Partial<JobStatus> = {}) {
  return {
    id: 1,
    durationMs: 10_000,
    userCounters: {},
    warnings: [],
    stages,
    ...fields,
  } as JobStatus;
}

describe('a job', () => {
  test('has a bar of the right kind for each attempt, in lanes where they overlap', () => {
    const tasks = [
      [attempt({ local: true }), attempt({ speculative: true, reason: 'slow', startMs: 5 })],
      [attempt({ outcome: 'lost', startMs: 20 }), attempt({ reason: 'lost', startMs: 30 })],
      [attempt({ local: false, startMs: 40, durationMs: 500 })],
      [attempt({ startMs: -900 })],
    ];
    const { timeline, stages } = summarise(job([stage(0, tasks)]), []);
    expect(timeline.rows[0].bars.map(({ kind, lane }) => `${kind} ${lane}`)).toEqual([
      'local 0',
      'speculative 1',
      'failed 0',
      'rerun 0',
      'remote 0',
    ]);
    expect(stages[0].durationsMs).toMatchObject({ median: 10, most: 500, topTask: 2 });
  });

  test('numbers its stages from 1, and keeps their ids', () => {
    const stages = [stage(3, [[attempt({})]]), stage(4, [[attempt({ startMs: 20 })]])];
    const view = summarise(job(stages), [{ node: 'a', stage: 4, partition: 0, text: 'hello' }]);
    const [first, second] = [
      { stage: 3, stageNumber: 1 },
      { stage: 4, stageNumber: 2 },
    ];
    expect(view).toMatchObject({
      stages: [
        { id: 3, stageNumber: 1 },
        { id: 4, stageNumber: 2, parents: [3] },
      ],
      timeline: { rows: [{ bars: [{ of: first }, { of: second }] }] },
      log: [second],
    });
  });

  test('tells a stage that an earlier job ran from one of its own', () => {
    const stages = [{ ...stage(0, [[]]), attempts: undefined }, stage(1, [[]])];
    expect(summarise(job(stages), []).stages.map(({ isReused }) => isReused)).toEqual([
      true,
      false,
    ]);
  });

  test.each([1, 100, 1000])(
    'of 20,000 tasks on %i nodes is bounded, and hides no lone failure',
    (nodes) => {
      const tasks = Array.from({ length: 20_000 }, (_, task) => [
        attempt({
          node: `n${task % nodes}`,
          startMs: task / 2,
          reason: task % 3 ? undefined : 'lost',
        }),
      ]);
      tasks[7][0].outcome = 'failed';
      const view = summarise(job([stage(0, tasks)]), []);
      const bars = view.timeline.rows.flatMap((row) => row.bars);
      expect(bars.length).toBeLessThanOrEqual(SHOWN.bands + SHOWN.notable);
      expect(JSON.stringify(view).length).toBeLessThan(160 * KiB);
      expect(bars.filter(({ kind }) => kind === 'failed')).toMatchObject([{ of: { task: 7 } }]);
      const drawn = bars.reduce((total, { of }) => total + (typeof of === 'number' ? of : 1), 0);
      expect(drawn).toBe(20_000 * Math.min(1, SHOWN.nodes / nodes));
    },
  );

  test('is bounded however many stages it has, and whatever its code throws, counts or prints', () => {
    const long = 'x'.repeat(1_000_000);
    const stages = Array.from({ length: 1000 }, (_, id) =>
      stage(id, [[attempt({ reason: long })]]),
    );
    stages[500].done = 0;
    const error = { message: long, frames: [long], input: { path: '/a', offset: 0, record: long } };
    const userCounters = Object.fromEntries(stages.map(({ id }) => [`counter ${id}`, id]));
    const log = [long, `${long}the end`].map((text) => ({
      node: 'a',
      stage: 0,
      partition: 0,
      text,
    }));
    const view = summarise(job(stages, { error, userCounters }), log);
    expect(JSON.stringify(view).length).toBeLessThan(100 * KiB);
    expect(view.stages.map(({ id }) => id)).toContain(500);
    expect(view.stages[0].parents).toEqual([]);
    expect([view.isLogWhole, view.log.at(-1)?.text.slice(-7)]).toEqual([false, 'the end']);
  });
});

test('a census agrees with the health call, finds the one lost chunk, and lets others run meanwhile', async () => {
  const harness = new Harness();
  for (let file = 0; file < ROWS_PER_STEP / 1000; file++) {
    await harness.commit('root', `/${file}`, await harness.stage('root', 1000));
  }
  const lost = await harness.write('root', '/lost');
  harness.namenode.datanodes.replicas.record(lost, 'a', 'absent');
  let turns = 0;
  let timer = setImmediate(function turn() {
    turns++;
    timer = setImmediate(turn);
  });
  const { totals, sample } = await takeCensus(harness.namenode);
  clearImmediate(timer);
  expect(totals).toMatchObject({ ...(await harness.root('health', {})), missing: 1 });
  expect([sample.length, sample[0], turns]).toEqual([SHOWN.chunks, lost, 1]);
});

describe('a preview', () => {
  const of = (bytes: Buffer) => previewOf(bytes.subarray(0, PREVIEW_BYTES), bytes.length);
  const text = 'café €\nau lait';

  test.each([
    ['utf-8', Buffer.from(text)],
    ['utf-8', Buffer.from(`\ufeff${text.replace('\n', '\r\n')}`)],
    ['utf-16le', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['windows-1252', Buffer.from(text.replace('€', '\x80'), 'latin1')],
    ['utf-8, gzip', gzipSync(text)],
  ])('reads %s', (format, bytes) => {
    expect(of(bytes)).toEqual({ format, text, isWhole: true });
  });

  test('ends at a whole character, and is short even if the file unpacks to much', () => {
    const start = { text: '語'.repeat(Math.floor(PREVIEW_BYTES / 3)), isWhole: false };
    const bytes = Buffer.from('語'.repeat(100_000));
    for (const stored of [bytes, gzipSync(bytes)]) expect(of(stored)).toMatchObject(start);
  });

  test('shows what is not text as bytes, but not for one stray NUL', () => {
    expect(of(Buffer.from(`${text.repeat(3)}\0`)).format).toBe('utf-8');
    expect(of(Buffer.from('PAR1\0\xff', 'latin1'))).toMatchObject({
      format: 'binary',
      text: expect.stringMatching(/^000000 {2}50 41 52 31 00 ff +PAR1\.\.$/),
    });
  });
});
