import { formatValue } from '../report/figures.ts';
import { disagreement, type Evidence } from './evidence.ts';
import { Meter } from './meter.ts';
import { type Result, type Settings, SIDE_NAMES, type Side } from './row.ts';

/** Does the work once, and returns what the other sides must agree with. */
type Run = (meter: Meter) => Promise<Evidence>;

export interface Race<Peer extends Side> {
  targets: Record<Peer, number>;
  /** Starts a side and warms it up. */
  prepare(side: Peer | 'hyrax'): Promise<Run>;
  /** What every run must return. By default, whatever the first one does. */
  expected?: Evidence;
  /** In seconds, for each piece of work. */
  floors?(): Promise<Record<string, number>>;
}

/** Runs the sides in turn, round after round, and fails if any run's output differs. */
export async function race<Peer extends Side>(
  { runs, only }: Settings,
  { targets, prepare, expected, floors }: Race<Peer>,
): Promise<Result[]> {
  const entrants: { side: Side; run: Run; meter: Meter }[] = [];
  for (const side of ['hyrax', ...Object.keys(targets)] as (Peer | 'hyrax')[]) {
    if (only && !only.includes(side)) continue;
    console.error(`  ${SIDE_NAMES[side]}: getting ready`);
    entrants.push({ side, run: await prepare(side), meter: new Meter(side) });
  }

  let reference = expected === undefined ? undefined : { from: 'the input', evidence: expected };
  for (let round = 1; round <= runs; round++) {
    for (const { side, run, meter } of entrants) {
      const from = `${SIDE_NAMES[side]}, run ${round}`;
      const evidence = await run(meter);
      const latest = [...meter.scores.values()].map(({ unit, values }) =>
        formatValue(unit, values[round - 1]),
      );
      console.error(`  ${from}: ${latest.join(', ')}`);
      reference ??= { from, evidence };
      const difference = disagreement(evidence, reference.evidence);
      if (difference) throw new Error(`${from} DISAGREES with ${reference.from}: ${difference}`);
    }
  }

  const floorSeconds = only ? undefined : await floors?.();
  return [...entrants[0].meter.scores.keys()].map((work) => ({
    work,
    scores: entrants.flatMap(({ meter }) => meter.scores.get(work) ?? []),
    targets,
    floorSeconds: floorSeconds?.[work],
  }));
}
