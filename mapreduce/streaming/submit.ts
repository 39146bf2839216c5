import { basename, resolve } from 'node:path';
import { HyraxError } from '../../protocol/errors.ts';
import type { JobId } from '../../protocol/jobs.ts';
import type { Application } from '../driver/application.ts';
import type { Target } from '../driver/output.ts';
import { listInput } from '../input/listing.ts';
import type { InputFile, Segment } from '../input/splits.ts';
import { nodesOf, type PhysicalPlan, PlanBuilder } from '../plan/builder.ts';
import type { StreamingJob } from './job.ts';
import type { Settings, StreamingFlags } from './settings.ts';
import { listed, shipFiles } from './shipping.ts';
import { hadoopSplits, packed } from './splitting.ts';

/** Hadoop would unpack these by their names, and a mapper would get nonsense from us. */
const OTHER_CODECS = /\.(bz2|snappy|lz4|lzo|zst)$/;

export const SUFFIXES = { gzip: '.gz', deflate: '.deflate' };

/** Plans a Streaming job and starts it. It runs on whether or not the application stays. */
export async function submitStreaming(
  application: Application,
  flags: StreamingFlags,
  settings: Settings,
  target: Target,
): Promise<JobId> {
  const { client, staging } = application;
  const shipped = await shipFiles(application, flags);
  const inputs = listed(flags.input);
  if (inputs.length === 0) throw new HyraxError('EINVAL', '-input is empty. Give it a path');
  const files = await listInput(client, inputs, staging, { asText: true });
  const unreadable = files.find(({ path }) => OTHER_CODECS.test(path));
  if (unreadable) {
    throw new HyraxError(
      'EINVAL',
      `\`${unreadable.path}': only .gz and .deflate files are unpacked. Unpack it, or pack it with gzip instead`,
    );
  }
  const splits = hadoopSplits(files, settings.splitting);
  const { name, job, compress } = settings;
  const commands = Object.entries(job.commands).map(([role, words]) => [
    role,
    words && asShipped(words, flags),
  ]);
  const fullInputs = await Promise.all(inputs.map((input) => client.qualify(input)));
  const streaming: StreamingJob = {
    ...job,
    commands: Object.fromEntries(commands),
    files: shipped,
    properties: [
      ...job.properties,
      ['mapreduce.job.name', name],
      ['mapreduce.job.maps', String(splits.length)],
      ['mapreduce.job.reduces', String(job.reducers)],
      ['mapreduce.input.fileinputformat.inputdir', fullInputs.map(escaped).join(',')],
      ['mapreduce.output.fileoutputformat.outputdir', target.path],
    ],
  };
  return application.submit({
    name,
    plan: {
      nodes: nodesOf(planOf(files, splits, settings, application)),
      sink: { kind: 'text', pairs: false, raw: true, compress },
      shipments: [],
      streaming,
    },
    blobs: [...new Set(shipped.map(({ blob }) => blob))],
    output: target.on === 'cluster' ? target : undefined,
    independent: true,
    warnIfEmpty: true,
  });
}

function planOf(
  files: InputFile[],
  splits: Segment[],
  { job, speculative }: Settings,
  { ids, slots }: Application,
): PhysicalPlan {
  const [mapSide, reduceSide] = [new PlanBuilder(ids, 'map'), new PlanBuilder(ids, 'reduce')];
  const text = {
    kind: 'text',
    files,
    splits: splits.map((split) => [split]),
    raw: true,
    whole: false,
  } as const;
  const mapping = { kind: 'streaming', once: !speculative.map } as const;
  const mapped = mapSide.add({ ...mapping, role: 'mapper' }, [
    mapSide.add(text, [], splits.length),
  ]);
  if (job.reducers === 0) return mapped;

  const groups = packed(splits, files, slots);
  const sort = {
    kind: 'exchange',
    buckets: job.reducers,
    route: 'given',
    order: 'ascending',
  } as const;
  let pairs = mapSide.add({ kind: 'regroup', groups }, [mapped], groups.length);
  if (job.commands.combiner || job.aggregates)
    pairs = mapSide.add({ ...mapping, role: 'combiner' }, [
      mapSide.add({ ...sort, local: true }, [pairs]),
    ]);
  const sorted = reduceSide.add(
    { kind: 'gather', as: 'pairs' },
    [mapSide.add(sort, [pairs])],
    job.reducers,
  );
  return reduceSide.add({ kind: 'streaming', role: 'reducer', once: !speculative.reduce }, [
    sorted,
  ]);
}

/** A program that `-file` ships may be named by its path on the caller's disk. */
function asShipped([program, ...args]: string[], { file = [] }: StreamingFlags): string[] {
  const isShipped = file.some((path) => resolve(path) === resolve(program));
  return [isShipped ? basename(program) : program, ...args];
}

/** As a member of one of Hadoop's lists. */
function escaped(path: string): string {
  return path.replace(/[\\,]/g, '\\$&');
}
