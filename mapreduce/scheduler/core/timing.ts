// What a stage's finished tasks say about how long to wait for the others.
import type { Attempt, Stage } from './graph.ts';

const LOCALITY_WAIT_MS = { least: 300, most: 3000 };
/** A second attempt is not worth starting for less than this. */
const STRAGGLER_MS = 3000;
const STRAGGLER_FACTOR = 2;

/** How long an idle node leaves a task to the nodes that hold its input: a little over one task. */
export function localityWaitMs({ durationsMs, totalMs }: Stage): number {
  if (durationsMs.length === 0) return LOCALITY_WAIT_MS.most;
  const typicalMs = totalMs / durationsMs.length;
  return Math.min(LOCALITY_WAIT_MS.most, Math.max(LOCALITY_WAIT_MS.least, 1.5 * typicalMs));
}

/** The attempts that have run alone for far longer than half of their stage's tasks needed. */
export function stragglers(running: Iterable<Attempt>, nowMs: number): Attempt[] {
  const limitsMs = new Map<Stage, number>();
  return [...running].filter(({ task: { stage, state }, startMs }) => {
    if (nowMs - startMs < STRAGGLER_MS || stage.spec.effectful) return false;
    if (state.kind !== 'running' || state.attempts.length > 1) return false;
    if (stage.counts.done * 2 < stage.tasks.length || !stage.hasInputs) return false;
    if (!limitsMs.has(stage)) limitsMs.set(stage, STRAGGLER_FACTOR * median(stage.durationsMs));
    return nowMs - startMs > (limitsMs.get(stage) as number);
  });
}

function median(numbers: number[]): number {
  return Float64Array.from(numbers).sort()[Math.floor(numbers.length / 2)];
}
