// Drives the scheduling core in the words of a story: "map 0 finishes", "node a is lost".
import { SchedulingCore } from '../../mapreduce/scheduler/core/core.ts';
import type { SchedulerEffect, SchedulerEvent } from '../../mapreduce/scheduler/core/events.ts';
import type { Attempt, PlacedStage } from '../../mapreduce/scheduler/core/graph.ts';
import type { TaskResult } from '../../protocol/jobs.ts';
import { fakeWorld } from '../support/world.ts';

export interface StageSketch extends Partial<Omit<PlacedStage, 'tasks' | 'parents'>> {
  /** How many tasks, or for each the nodes that hold its chunk. */
  tasks: number | string[][];
  after?: string[];
  cache?: number;
}

export function placedStage(
  id: number,
  { tasks, cache, after: _, ...rest }: StageSketch,
  parents: number[],
  shared: boolean,
): PlacedStage {
  const holders = typeof tasks === 'number' ? Array.from({ length: tasks }, () => []) : tasks;
  const specs = holders.map((_, partition) => ({
    chunks: [],
    blobs: [],
    caches: cache ? [`${cache}-${partition}`] : [],
  }));
  return {
    id,
    label: String(id),
    role: 'map',
    parents,
    tasks: specs,
    holders,
    shared,
    fitted: false,
    effectful: false,
    ...rest,
  };
}

export function resultOf(fields: Partial<TaskResult> = {}): TaskResult {
  const io = { localBytes: 0, remoteBytes: 0, shuffledBytes: 0, spills: 0 };
  return {
    output: { kind: 'file' },
    bytes: 1,
    fingerprint: 1,
    tally: [],
    cached: [],
    io,
    warnings: [],
    ...fields,
  };
}

export function scenario(nodes: string[]) {
  const world = fakeWorld();
  const core = new SchedulingCore(world);
  const stageIds = new Map<string, number>();
  const launched: Attempt[] = [];
  let jobs = 0;

  const nameOf = ({ task }: Attempt) => `${task.stage.spec.label} ${task.partition}`;
  const tell = (effect: SchedulerEffect): string[] => {
    if (effect.kind === 'won') return [];
    if (effect.kind === 'complete') return [`job ${effect.job} is complete`];
    if (effect.kind === 'failed') return [`job ${effect.job} fails: ${effect.error.message}`];
    if (effect.kind === 'launch') launched.push(effect.attempt);
    const cache = effect.kind === 'discard' && effect.cache ? `cache ${effect.cache} of ` : '';
    return [`${effect.kind} ${cache}${nameOf(effect.attempt)} on ${effect.attempt.node}`];
  };
  const handle = (event: SchedulerEvent) => {
    const told = core.handle(event).flatMap(tell);
    core.checkInvariants();
    return told;
  };
  /** The latest attempt of "map 0", or of "map 0 on a". */
  const attempt = (name: string) => {
    const found = launched.findLast(
      (one) => name === nameOf(one) || name === `${nameOf(one)} on ${one.node}`,
    );
    if (!found) throw new Error(`${name} was never launched`);
    return found;
  };
  const join = (node: string, slots = 1) => handle({ kind: 'nodeJoined', node, slots });
  for (const node of nodes) join(node);

  return {
    attempt,
    join,
    handle,
    submit(sketches: Record<string, StageSketch>) {
      const names = Object.keys(sketches);
      const stages = names.map((label, index) => {
        if (!stageIds.has(label)) stageIds.set(label, stageIds.size + 1);
        const after = sketches[label].after ?? names.slice(Math.max(0, index - 1), index);
        const parents = after.map((parent) => stageIds.get(parent) as number);
        return placedStage(
          stageIds.get(label) as number,
          { label, ...sketches[label] },
          parents,
          index < names.length - 1,
        );
      });
      return handle({ kind: 'submitted', job: ++jobs, application: 'app', stages });
    },
    finish: (name: string, fields?: Partial<TaskResult>) =>
      handle({ kind: 'attemptEnded', attempt: attempt(name).id, result: resultOf(fields) }),
    fail: (name: string) =>
      handle({
        kind: 'attemptEnded',
        attempt: attempt(name).id,
        failure: { kind: 'error', message: 'boom', frames: [] },
      }),
    cannotRead(name: string, input: string) {
      const { id, node } = attempt(input);
      const failure = {
        kind: 'unreadable',
        output: { node, attempt: id },
        message: 'damaged',
      } as const;
      return handle({ kind: 'attemptEnded', attempt: attempt(name).id, failure });
    },
    lose: (node: string) => handle({ kind: 'nodeLost', node }),
    end: (job: number) => handle({ kind: 'jobEnded', job }),
    wait(ms: number) {
      world.advance(ms);
      return handle({ kind: 'tick' });
    },
  };
}
