import type { JobId } from '../../protocol/jobs.ts';
import { EnvironmentNeeds } from '../closures/driver/environment.ts';
import { callbackLabel } from '../closures/source/source-lines.ts';
import type { Application } from '../driver/application.ts';
import type { Target } from '../driver/output.ts';
import { checkEncoding } from '../input/encodings.ts';
import { listInput } from '../input/listing.ts';
import { planSplits } from '../input/splits.ts';
import { PackageCollector } from '../packages/collector.ts';
import { checksGrouping } from '../plan/associativity.ts';
import { nodesOf, type PhysicalPlan, PlanBuilder } from '../plan/builder.ts';
import { bucketsFor } from '../plan/fitting.ts';
import type { GatherMode, Merger } from '../plan/nodes.ts';
import { BUILT_INS } from './built-ins.ts';
import { type CompiledJob, shuffles } from './job-file.ts';

export interface JobOptions {
  inputs: string[];
  target: Target;
  /** By default it follows the size of what the maps wrote. With 0, their output is the result. */
  reducers?: number;
  encoding?: string;
}

/** Plans a MapReduce job and starts it. It runs on whether or not the application stays. */
export async function submitJob(
  application: Application,
  job: CompiledJob,
  options: JobOptions,
): Promise<JobId> {
  const { client, staging, slots } = application;
  const { inputs, target, encoding } = options;
  if (encoding !== undefined) await checkEncoding(encoding);
  const files = await listInput(client, inputs, staging, { asText: true });
  const splits = planSplits(files, { slots });

  const { ids } = application;
  const side = (name: string): PlanBuilder =>
    new PlanBuilder(ids, BUILT_INS.has(job.name) ? name : callbackLabel(job.file, name));
  const mapSide = side('map');
  const lines = mapSide.add(
    { kind: 'text', files, splits, encoding, whole: false },
    [],
    splits.length,
  );
  const pairs = mapSide.add({ kind: 'step', step: 'emit', fn: 'map' }, [lines]);
  const last = shuffles(job, options.reducers)
    ? shuffle(job, pairs, options.reducers, slots, [mapSide, side('reduce')])
    : pairs;

  const bundle = await application.blobs.add(job.bundle);
  const collector = new PackageCollector((bytes, id) => application.blobs.add(bytes, { id }));
  const packages = await collector.send(job.packageFolders);
  return application.submit({
    name: job.name,
    plan: {
      nodes: nodesOf(last),
      sink: { kind: 'text', pairs: true },
      shipments: [],
      job: { bundle, packages, params: [...job.params], inputs },
    },
    blobs: [...new Set([bundle, ...packages.map(({ archive }) => archive)])],
    environment: BUILT_INS.has(job.name) ? undefined : environmentOf(job),
    output: target.on === 'cluster' ? target : undefined,
    independent: true,
    warnIfEmpty: !BUILT_INS.get(job.name)?.mayBeEmpty,
  });
}

function environmentOf({ bundle }: CompiledJob): EnvironmentNeeds {
  const needs = new EnvironmentNeeds();
  needs.noteCode(Buffer.from(bundle).toString());
  return needs;
}

function shuffle(
  job: CompiledJob,
  pairs: PhysicalPlan,
  reducers: number | undefined,
  slots: number,
  [mapSide, reduceSide]: PlanBuilder[],
): PhysicalPlan {
  const fitted = reducers === undefined;
  const buckets = reducers ?? bucketsFor(pairs.node.partitions, slots);
  const merge: Merger = {
    fn: 'combine',
    check: checksGrouping() ? `combine in ${job.name}` : undefined,
  };
  const exchange = job.totalOrder
    ? mapSide.rangeExchange(pairs, buckets, 'ascending')
    : mapSide.add(
        {
          kind: 'exchange',
          buckets,
          route: fitted ? 'mergeableHash' : 'hash',
          order: 'ascending',
          combine: job.combines ? { add: merge } : undefined,
        },
        [pairs],
      );
  const unreduced: GatherMode = job.combines ? { as: 'combined', merge } : { as: 'pairs' };
  const mode: GatherMode = job.reduces ? { as: 'reduced', fn: 'reduce' } : unreduced;
  return reduceSide.add({ kind: 'gather', fitted, ...mode }, [exchange], buckets);
}
