// Runs the production scheduling core against pretend workers, under faults that follow from a seed.
// Each pretend output remembers which version of every earlier output it was made from.
import { deepStrictEqual, ok } from 'node:assert';
import { SchedulingCore } from '../../mapreduce/scheduler/core/core.ts';
import type { SchedulerEffect, SchedulerEvent } from '../../mapreduce/scheduler/core/events.ts';
import type { Attempt, PlacedStage, Winner } from '../../mapreduce/scheduler/core/graph.ts';
import { CACHES, filesIn } from '../../mapreduce/scheduler/core/progress.ts';
import type { TaskOutcome } from '../../protocol/jobs.ts';
import { placedStage, resultOf } from '../scheduler/scenario.ts';
import { fakeWorld } from '../support/world.ts';

const TICK_MS = 100;
const FAULTS_END_MS = 15_000;
const LIMIT_MS = 30 * 60_000;

/** For each "stage/partition" that went into an output, the random draw that it was made with. */
type Provenance = Map<string, number>;

interface Nature {
  /** It gives other records each time that it runs. */
  random: boolean;
  /** It fails wherever it runs. */
  poisoned: boolean;
}

class Simulation {
  readonly world;
  core;
  /** What the masters have saved, as JSON by scope and item. */
  readonly saved = new Map<string, Map<string, string>>();
  masters = 1;
  readonly live = new Set<string>();
  readonly natures = new Map<number, Nature>();
  /** What lies on the nodes' disks, as "attempt" or "attempt cache". */
  readonly files = new Map<string, { node: string; provenance: Provenance; damaged?: boolean }>();
  readonly provenances = new Map<number, Provenance>();
  readonly running = new Map<number, Attempt>();
  readonly open = new Map<number, PlacedStage[]>();
  readonly fingerprints = new Map<string, number>();
  agenda: { atMs: number; act(): void }[] = [];
  faulty = true;

  constructor(seed: number) {
    this.world = fakeWorld(seed);
    this.core = new SchedulingCore(this.world);
  }

  chance = (probability: number) => this.world.random() < probability;
  below = (limit: number) => Math.floor(this.world.random() * limit);
  pick = <Item>(items: Iterable<Item>): Item | undefined =>
    [...items][this.below([...items].length)];
  later = (ms: number, act: () => void) => this.agenda.push({ atMs: this.world.now() + ms, act });

  run() {
    const nodes = Array.from({ length: 1 + this.below(5) }, (_, index) => `n${index}`);
    for (const node of nodes) this.join(node);
    const shuffles = this.randomShuffles(nodes);
    const jobs = 1 + this.below(4);
    for (let job = 1; job <= jobs; job++)
      this.later(this.below(8000), () => this.submit(job, shuffles, nodes));
    for (let fault = this.below(12); fault > 0; fault--)
      this.later(this.below(FAULTS_END_MS), () => this.breakSomething());

    while (this.agenda.length > 0 || this.open.size > 0) {
      ok(this.world.now() < LIMIT_MS, `jobs ${[...this.open.keys()]} never end`);
      this.world.advance(TICK_MS);
      this.faulty = this.world.now() < FAULTS_END_MS;
      const due = this.agenda.filter(({ atMs }) => atMs <= this.world.now());
      this.agenda = this.agenda.filter(({ atMs }) => atMs > this.world.now());
      for (const { act } of due) act();
      this.handle({ kind: 'tick' });
      if (this.chance(0.3)) this.save();
    }
    deepStrictEqual([...this.running.keys()], [], 'attempts outlive their jobs');
    this.handle({
      kind: 'forgotten',
      application: 'app',
      stages: shuffles.map(({ id }) => id),
      caches: [...this.natures.keys()],
    });
    deepStrictEqual([...this.files.keys()], [], 'files are left behind');
  }

  randomStage(id: number, earlier: PlacedStage[], nodes: string[], shared: boolean) {
    const parents = earlier.filter(() => this.chance(0.5)).map((stage) => stage.id);
    const holders = Array.from({ length: this.below(7) }, () =>
      parents.length > 0 ? [] : nodes.filter(() => this.chance(0.4)),
    );
    this.natures.set(id, { random: this.chance(0.3), poisoned: this.chance(0.02) });
    return placedStage(
      id,
      { tasks: holders, cache: this.chance(0.3) ? id : undefined },
      parents,
      shared,
    );
  }

  randomShuffles(nodes: string[]) {
    const stages: PlacedStage[] = [];
    for (let id = 1, count = this.below(7); id <= count; id++)
      stages.push(this.randomStage(id, stages, nodes, true));
    return stages;
  }

  submit(job: number, shuffles: PlacedStage[], nodes: string[]) {
    const last = this.randomStage(100 + job, shuffles, nodes, false);
    const needed = new Set(last.parents);
    for (const stage of shuffles.toReversed())
      if (needed.has(stage.id)) for (const parent of stage.parents) needed.add(parent);
    const stages = [...shuffles.filter(({ id }) => needed.has(id)), last];
    this.open.set(job, stages);
    this.handle({ kind: 'submitted', job, application: 'app', stages });
  }

  join(node: string) {
    this.live.add(node);
    this.handle({ kind: 'nodeJoined', node, slots: 1 + this.below(3) });
  }

  breakSomething() {
    const [node, file, job] = [
      this.pick(this.live),
      this.pick(this.files.values()),
      this.pick(this.open.keys()),
    ];
    if (this.chance(0.25)) {
      this.replaceMaster();
    } else if (this.chance(0.3)) {
      if (file) file.damaged = true;
    } else if (this.chance(0.1)) {
      if (job) this.endJob(job);
    } else if (node) {
      this.live.delete(node);
      for (const [name, held] of this.files) if (held.node === node) this.files.delete(name);
      for (const attempt of this.running.values())
        if (attempt.node === node) this.running.delete(attempt.id);
      this.handle({ kind: 'nodeLost', node });
      this.later(this.below(5000), () => this.join(node));
    }
  }

  save() {
    for (const { scope, item, value } of this.core.progress.take()) {
      const items = this.saved.get(scope) ?? new Map();
      if (item === undefined) items.clear();
      else if (value === undefined) items.delete(item);
      else items.set(item, JSON.stringify(value));
      this.saved.set(scope, items);
    }
  }

  /** The next master knows only what was saved, which may be a little out of date. */
  replaceMaster() {
    if (this.chance(0.5)) this.save();
    const doneTasks = () =>
      [...this.open.keys()].map((job) =>
        this.core.job(job)?.stages.map(({ counts }) => counts.done),
      );
    const done = this.core.progress.isSaved ? doneTasks() : undefined;
    const rows = [...this.saved]
      .filter(([scope]) => !scope.startsWith('job') || this.open.has(Number(scope.slice(4))))
      .flatMap(([scope, items]) =>
        [...items].map(([item, text]) => ({
          application: 'app',
          scope,
          item,
          value: JSON.parse(text),
        })),
      );
    const named = new Set(
      rows.flatMap((row) =>
        filesIn([row]).map(({ id }) => `${id} ${row.scope === CACHES ? row.item : ''}`),
      ),
    );
    for (const name of this.files.keys()) if (!named.has(name)) this.files.delete(name);
    this.running.clear();
    this.core = new SchedulingCore(this.world, 1e6 * this.masters++);
    for (const node of this.live) this.join(node);
    const held = new Set([...this.files.keys()].map((name) => Number.parseInt(name, 10)));
    this.handle({ kind: 'restored', application: 'app', rows, held });
    for (const [job, stages] of this.open)
      this.handle({ kind: 'submitted', job, application: 'app', stages });
    if (done) deepStrictEqual(doneTasks(), done, 'a finished task is not kept');
  }

  handle(event: SchedulerEvent) {
    const effects = this.core.handle(event);
    if (event.kind !== 'tick' || effects.length > 0) this.core.checkInvariants();
    for (const effect of effects) this.perform(effect);
  }

  perform(effect: SchedulerEffect) {
    if (effect.kind === 'launch') this.launch(effect.attempt);
    if (effect.kind === 'cancel')
      ok(this.running.delete(effect.attempt.id), 'an attempt that is not running is cancelled');
    if (effect.kind === 'discard') this.files.delete(`${effect.attempt.id} ${effect.cache ?? ''}`);
    if (effect.kind === 'complete') this.checkResult(effect.job, effect.winners);
    if (effect.kind === 'failed') {
      const isPoisoned = this.open
        .get(effect.job)
        ?.some(({ id }) => this.natures.get(id)?.poisoned);
      ok(isPoisoned, `job ${effect.job} fails without cause: ${effect.error.message}`);
    }
    if (effect.kind === 'complete' || effect.kind === 'failed')
      this.later(this.below(300), () => this.endJob(effect.job));
  }

  endJob(job: number) {
    if (this.open.delete(job)) this.handle({ kind: 'jobEnded', job });
  }

  /** As the real shell does, it names the inputs at the launch. They are read a little later. */
  launch(attempt: Attempt) {
    const { stage, partition } = attempt.task;
    ok(this.live.has(attempt.node), 'a task is launched on a lost node');
    ok(stage.hasInputs, 'a task is launched before its inputs exist');
    this.running.set(attempt.id, attempt);
    const [key] = stage.spec.tasks[partition].caches;
    const cached = stage.application.caches.get(key)?.attempt;
    const inputs = cached
      ? [{ from: cached, name: `${cached.id} ${key}` }]
      : stage.parents
          .flatMap((parent) => parent.winners)
          .map((from) => ({ from, name: `${from.id} ` }));

    this.later(this.below(300), () => {
      const bad = inputs.find(({ name }) => this.files.get(name)?.damaged ?? !this.files.has(name));
      if (bad)
        return this.report(attempt, {
          failure: {
            kind: 'unreadable',
            output: { node: bad.from.node, attempt: bad.from.id },
            message: 'unreadable',
          },
        });
      const sources = inputs.map(({ name }) => this.files.get(name)?.provenance as Provenance);
      const slow = this.faulty && this.chance(0.05);
      this.later(slow ? 20_000 : this.below(800), () =>
        this.compute(attempt, sources, cached ? undefined : key),
      );
    });
  }

  compute(attempt: Attempt, sources: Provenance[], toCache: string | undefined) {
    const { stage, partition, failedOn } = attempt.task;
    const { random, poisoned } = this.natures.get(stage.spec.id) as Nature;
    // A passing fault never strikes one task often enough to fail its job.
    if (poisoned || (this.faulty && failedOn.length < 2 && this.chance(0.1))) {
      return this.report(attempt, { failure: { kind: 'error', message: 'boom', frames: [] } });
    }
    const isWanted = this.running.has(attempt.id);
    const provenance = isWanted ? this.merged(sources) : new Map();
    const self = `${stage.spec.id}/${partition}`;
    if (!provenance.has(self)) provenance.set(self, random ? attempt.id : 0);
    this.provenances.set(attempt.id, provenance);
    const names = [...(stage.spec.shared ? [''] : []), ...(toCache ? [toCache] : [])];
    if (isWanted)
      for (const name of names)
        this.files.set(`${attempt.id} ${name}`, { node: attempt.node, provenance });

    const content = JSON.stringify([...provenance].sort());
    if (!this.fingerprints.has(content)) this.fingerprints.set(content, this.fingerprints.size);
    const output = stage.spec.shared
      ? ({ kind: 'file' } as const)
      : ({ kind: 'inline', frames: '' } as const);
    this.report(attempt, {
      result: resultOf({
        output,
        fingerprint: this.fingerprints.get(content),
        cached: toCache ? [[toCache, []]] : [],
      }),
    });
  }

  /** Also for attempts that were lost or cancelled, and sometimes twice: the core must ignore those. */
  report({ id }: Attempt, outcome: TaskOutcome) {
    this.running.delete(id);
    this.handle({ kind: 'attemptEnded', attempt: id, ...outcome });
    if (this.chance(0.05))
      this.later(this.below(3000), () =>
        this.handle({ kind: 'attemptEnded', attempt: id, ...outcome }),
      );
  }

  merged(sources: Provenance[]): Provenance {
    const all: Provenance = new Map();
    for (const [output, draw] of sources.flatMap((source) => [...source])) {
      ok(
        (all.get(output) ?? draw) === draw,
        `two versions of ${output} are mixed, so rows are lost or doubled`,
      );
      all.set(output, draw);
    }
    return all;
  }

  checkResult(job: number, winners: Winner[]) {
    const partitions = (this.open.get(job) as PlacedStage[])
      .at(-1)
      ?.tasks.map((_, partition) => partition);
    deepStrictEqual(
      winners.map(({ task }) => task.partition),
      partitions,
      'each partition must have one winner',
    );
    this.merged(winners.map(({ id }) => this.provenances.get(id) as Provenance));
  }
}

export function simulateScheduler(seed: number): void {
  try {
    new Simulation(seed).run();
  } catch (error) {
    throw new Error(`scheduler simulation, seed ${seed}: ${(error as Error).message}`, {
      cause: error,
    });
  }
}

/** One job of maps and reducers, during which one node in a hundred is lost. Returns the core's time. */
function timeLargeJob(nodeCount: number, taskCount: number) {
  const world = fakeWorld(1);
  const core = new SchedulingCore(world);
  const anyNode = () => `n${Math.floor(world.random() * nodeCount)}`;
  const holders = Array.from({ length: taskCount * 0.9 }, () => [anyNode(), anyNode(), anyNode()]);
  const stages = [
    placedStage(1, { tasks: holders }, [], true),
    placedStage(2, { tasks: taskCount * 0.1 }, [1], false),
  ];
  const finishing = new Map<number, number[]>();
  const seen = { ms: 0, launches: 0, local: 0, complete: false };
  const handle = (event: SchedulerEvent) => {
    const startMs = performance.now();
    const effects = core.handle(event);
    seen.ms += performance.now() - startMs;
    for (const effect of effects) {
      if (effect.kind === 'complete') seen.complete = effect.winners.length === taskCount * 0.1;
      if (effect.kind !== 'launch') continue;
      const atMs = world.now() + TICK_MS * (10 + Math.floor(world.random() * 10));
      if (!finishing.get(atMs)?.push(effect.attempt.id)) finishing.set(atMs, [effect.attempt.id]);
      seen.launches++;
      seen.local += Number(effect.attempt.local ?? 0);
    }
  };
  for (let index = 0; index < nodeCount; index++)
    handle({ kind: 'nodeJoined', node: `n${index}`, slots: 4 });
  handle({ kind: 'submitted', job: 1, application: 'app', stages });
  while (!seen.complete) {
    ok(world.now() < LIMIT_MS, 'the large job never ends');
    world.advance(TICK_MS);
    if (world.now() === 10_000)
      for (let index = 0; index < nodeCount; index += 100)
        handle({ kind: 'nodeLost', node: `n${index}` });
    for (const attempt of finishing.get(world.now()) ?? [])
      handle({ kind: 'attemptEnded', attempt, result: resultOf() });
    handle({ kind: 'tick' });
  }
  return seen;
}

export function simulateLargeScheduler(): string {
  timeLargeJob(100, 10_000);
  return [
    [125, 12_500],
    [250, 25_000],
    [500, 50_000],
    [1000, 100_000],
  ]
    .map(([nodes, tasks]) => {
      const { ms, launches, local } = timeLargeJob(nodes, tasks);
      const share = Math.round((100 * local) / (launches - tasks * 0.1));
      return `${nodes} nodes, ${tasks} tasks: ${Math.round(ms)} ms in the scheduler, ${((1000 * ms) / tasks).toFixed(1)} µs a task; ${share}% of maps local`;
    })
    .join('\n');
}
