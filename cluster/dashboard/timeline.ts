// A job's attempts as bars, by node.
import { headline } from '../../base/headline.ts';
import type { AttemptStatus, StageStatus } from '../../protocol/jobs.ts';
import type { NodeId } from '../../protocol/storage.ts';
import { type AttemptKind, type Bar, SHOWN, type Timeline } from '../../protocol/views.ts';

/** Beyond this, bars on one node are drawn over each other. */
const LANES = 8;
const BANDS_PER_NODE = 100;

interface Placed {
  kind: AttemptKind;
  stage: number;
  stageNumber: number;
  task: number;
  /** Among its task's attempts. */
  ordinal: number;
  attempt: AttemptStatus;
}

export function timelineOf(stages: StageStatus[], durationMs: number): Timeline {
  const kinds = { failed: 0, speculative: 0, rerun: 0, remote: 0, local: 0, other: 0 };
  const all: Placed[] = [];
  for (const [index, { id: stage, attempts = [] }] of stages.entries()) {
    for (const [task, tries] of attempts.entries()) {
      for (const [ordinal, attempt] of tries.entries()) {
        // It belongs to an earlier job.
        if (attempt.startMs + attempt.durationMs < 0) continue;
        const kind = kindOf(attempt);
        kinds[kind]++;
        all.push({ kind, stage, stageNumber: index + 1, task, ordinal, attempt });
      }
    }
  }
  const single = new Set(all.length <= SHOWN.attempts ? all : mostNotable(all));
  const byNode = groupBy(all, ({ attempt }) => attempt.node);
  const nodes = new Set([...[...single].map(({ attempt }) => attempt.node), ...byNode.keys()]);
  const shown = [...nodes].slice(0, SHOWN.nodes).sort(byName);
  const bandMs =
    (durationMs + 1) / Math.min(BANDS_PER_NODE, Math.floor(SHOWN.bands / shown.length));
  const rows = shown.map((node) => {
    const placed = byNode.get(node) ?? [];
    const merged = placed.filter((one) => !single.has(one));
    const bands = [...groupBy(merged, ({ attempt }) => bandOf(attempt, bandMs)).values()];
    const firstLane = bands.length > 0 ? 1 : 0;
    const bars = [
      ...bands.map(bandBar),
      ...inLanes(
        placed.filter((one) => single.has(one)),
        firstLane,
      ),
    ];
    return { node, lanes: Math.max(...bars.map(({ lane }) => lane)) + 1, bars };
  });
  return { rows, nodes: byNode.size, kinds };
}

function kindOf({ outcome, speculative, reason, local }: AttemptStatus): AttemptKind {
  if (outcome === 'failed' || outcome === 'lost') return 'failed';
  if (speculative) return 'speculative';
  if (reason !== undefined) return 'rerun';
  return local === undefined ? 'other' : local ? 'local' : 'remote';
}

/** An equal share for each kind, so that a thousand reruns do not hide one failure. */
function mostNotable(all: Placed[]): Placed[] {
  const notable: AttemptKind[] = ['failed', 'speculative', 'rerun'];
  const share = Math.floor(SHOWN.notable / notable.length);
  return notable.flatMap((kind) => all.filter((one) => one.kind === kind).slice(-share));
}

/** By its middle, so that a long attempt does not stretch the band of the short ones before it. */
function bandOf({ startMs, durationMs }: AttemptStatus, bandMs: number): number {
  return Math.floor(Math.max(0, startMs + durationMs / 2) / bandMs);
}

/** It has the kind that most of its attempts have. */
function bandBar(placed: Placed[]): Bar {
  let [startMs, endMs] = [Number.POSITIVE_INFINITY, 0];
  for (const { attempt } of placed) {
    startMs = Math.min(startMs, attempt.startMs);
    endMs = Math.max(endMs, attempt.startMs + attempt.durationMs);
  }
  const [[kind]] = [...groupBy(placed, (one) => one.kind)].sort(
    (a, b) => b[1].length - a[1].length,
  );
  return { kind, lane: 0, startMs, durationMs: endMs - startMs, of: placed.length };
}

function inLanes(placed: Placed[], firstLane: number): Bar[] {
  const endsMs: number[] = [];
  return placed
    .sort((a, b) => a.attempt.startMs - b.attempt.startMs)
    .map(({ kind, attempt, ...place }) => {
      const { startMs, durationMs, reason } = attempt;
      // Both times were rounded, so one attempt may seem to start just before the last one's end.
      let lane = endsMs.findIndex((endMs) => endMs <= startMs + 1);
      if (lane < 0) lane = endsMs.length < LANES ? endsMs.length : place.task % LANES;
      endsMs[lane] = startMs + durationMs;
      const of = { ...attempt, reason: reason && headline(reason), ...place };
      return { kind, lane: firstLane + lane, startMs, durationMs, of };
    });
}

function groupBy<Key>(all: Placed[], keyOf: (one: Placed) => Key): Map<Key, Placed[]> {
  const groups = new Map<Key, Placed[]>();
  for (const one of all) {
    const key = keyOf(one);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)?.push(one);
  }
  return groups;
}

const collator = new Intl.Collator('en', { numeric: true });

function byName(a: NodeId, b: NodeId): number {
  return collator.compare(a, b);
}
