// The RDD planner turns logical plans into physical ones. It runs in the driver.
//
// An `RDD` is a typed handle on a `LogicalPlan`, which a transformation makes at once from the user's
// `Call`. A `PhysicalPlan` is a node of ../../plan/nodes.ts, linked to its inputs. It comes later,
// since its partitions follow from the input's files and from the measured sizes of shuffles. The
// `Session` runs it as a job, with the `ShippedValue`s (callbacks and zeros) that its nodes refer to.
//
// State       A logical plan is unbuilt, then `building`, and then has its `physical` plan.
// Events      An action asks for a physical plan. A build or a checkpoint succeeds, or fails.
// Invariants  A plan is built once, so all actions share its shuffles and caches. Only a checkpoint
//             replaces the result. A failure is not remembered: the next action tries again.
//             Callbacks are shipped and input is listed before any shuffle runs, so that what must
//             be refused costs no work. Nothing recurses, so a lineage may be any length.
import { stagedParts } from '../../driver/output.ts';
import { type PhysicalPlan, PlanBuilder } from '../../plan/builder.ts';
import type { Call } from './call.ts';
import type { Build, LogicalPlan } from './logical-plan.ts';

/** Builds a plan, running the jobs that this takes. The callbacks of `action` are shipped with its own. */
export async function toPhysical(last: LogicalPlan, action?: Call): Promise<PhysicalPlan> {
  const lineage = unbuiltLineage(last);
  const calls = new Set([...lineage.keys()].map(({ call }) => call).concat(action ?? []));
  await last.call.session.shipping.ship([...calls].flatMap(({ values }) => values));
  const sources = [...lineage.keys()].filter(({ operation }) => operation?.inputs.length === 0);
  await Promise.all(sources.map((source) => startBuild(source, [])));
  for (const [plan, inputs] of lineage) {
    const building = startBuild(plan, inputs);
    if (plan.checkpoint === 'wanted') startCheckpoint(plan, building);
  }
  return last.building as Promise<PhysicalPlan>;
}

/** The physical plan that it would have. Only its sources are really built, and no shuffle is run. */
export async function explain(last: LogicalPlan): Promise<PhysicalPlan> {
  const drafts = new Map<LogicalPlan, PhysicalPlan>();
  for (const [plan, inputs] of unbuiltLineage(last)) {
    const { operation, call, cache } = plan;
    if (operation && inputs.length > 0) {
      const draft = await operation.build(
        inputs.map((input) => drafts.get(input) as PhysicalPlan),
        { builder: new PlanBuilder(call.session.ids, call.label), measure: async () => undefined },
      );
      draft.node.cache = cache;
      drafts.set(plan, draft);
    } else {
      drafts.set(plan, plan.physical ?? (await startBuild(plan, inputs)));
    }
  }
  return drafts.get(last) as PhysicalPlan;
}

function startBuild(plan: LogicalPlan, inputs: LogicalPlan[]): Promise<PhysicalPlan> {
  if (plan.building) return plan.building;
  const { builder, session, label } = plan.call;
  const build = plan.operation?.build as Build;
  const measure = (exchanges: PhysicalPlan[]) => session.measure(label, exchanges);
  const built = Promise.all(inputs.map((input) => input.building as Promise<PhysicalPlan>));
  const building = built.then((all) => build(all, { builder, measure }));
  return track(plan, building);
}

function startCheckpoint(plan: LogicalPlan, building: Promise<PhysicalPlan>): void {
  plan.checkpoint = 'taken';
  const writing = building.then((physical) => writeCheckpoint(plan.call, physical));
  track(plan, writing).catch(() => {
    plan.checkpoint = 'wanted';
  });
}

/** Makes the result of the work the plan's physical plan. A failure leaves the plan as it was. */
function track(plan: LogicalPlan, work: Promise<PhysicalPlan>): Promise<PhysicalPlan> {
  plan.building = work.then(
    (physical) => {
      plan.physical = physical;
      plan.operation = undefined;
      if (plan.cache !== undefined) plan.persist();
      return physical;
    },
    (error: unknown) => {
      plan.building = plan.physical && Promise.resolve(plan.physical);
      throw error;
    },
  );
  // Whoever needs it awaits it; a branch that nobody waits for any more must not end the process.
  plan.building.catch(() => {});
  return plan.building;
}

/** Writes the records to replicated chunks, and gives the plan that reads them from there. */
async function writeCheckpoint(
  { session, label }: Call,
  last: PhysicalPlan,
): Promise<PhysicalPlan> {
  const name = `checkpoint of ${label}`;
  const sink = { kind: 'objects', classes: true } as const;
  const files = await session.run({ name, last, sink }, async (result) => stagedParts(result));
  const builder = session.builderFor(name, [session.shipping.registerClasses()]);
  const { hashed } = last;
  return builder.add({ kind: 'objects', files, classes: true }, [], files.length, { hashed });
}

/** A plan and its ancestors back to those that are built, inputs first, each with its inputs. */
function unbuiltLineage(last: LogicalPlan): Map<LogicalPlan, LogicalPlan[]> {
  const found = new Map([[last, inputsOf(last)]]);
  for (const inputs of found.values()) {
    for (const input of inputs) if (!found.has(input)) found.set(input, inputsOf(input));
  }
  return new Map([...found].sort(([a], [b]) => a.id - b.id));
}

/** A union of unions becomes one union, but for those that are cached or checkpointed. */
function inputsOf({ operation }: LogicalPlan): LogicalPlan[] {
  if (!operation?.isUnion) return operation?.inputs ?? [];
  const flat: LogicalPlan[] = [];
  for (const pending = operation.inputs.toReversed(); pending.length > 0; ) {
    const input = pending.pop() as LogicalPlan;
    if (input.operation?.isUnion && input.cache === undefined && input.checkpoint === 'none')
      pending.push(...input.operation.inputs.toReversed());
    else flat.push(input);
  }
  return flat;
}
