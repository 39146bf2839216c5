// From Hadoop's flags and properties to a job.
import { HyraxError } from '../../protocol/errors.ts';
import { MAX_TASKS_PER_STAGE } from '../../protocol/limits.ts';
import { bytesOf, type LineFormat, type Role, type StreamingJob } from './job.ts';
import { type KeyFields, parseKeyRanges } from './key-fields.ts';
import { choose, Properties } from './properties.ts';
import type { SplitSettings } from './splitting.ts';

/** Under Hadoop's names. */
export interface StreamingFlags extends Partial<Record<Role, string>> {
  input: string[];
  output: string;
  D?: [string, string][];
  cmdenv?: [string, string][];
  file?: string[];
  files?: string[];
  archives?: string[];
  numReduceTasks?: number;
  partitioner?: string;
  inputformat?: string;
  outputformat?: string;
  io?: string;
}

export interface Settings {
  name: string;
  job: Omit<StreamingJob, 'files'>;
  splitting: SplitSettings;
  compress?: 'gzip' | 'deflate';
  /** Whether a slow map, and a slow reduce, may have a second attempt beside it. */
  speculative: { map: boolean; reduce: boolean };
  warnings: string[];
}

const CODECS = { GzipCodec: 'gzip', DefaultCodec: 'deflate', DeflateCodec: 'deflate' } as const;
const SHELL_SYNTAX = / (\||<|>|&&) /;
const JAVA_CLASS = /^org\.apache\.hadoop\.\S+$/;

export function settingsOf(flags: StreamingFlags): Settings {
  const properties = new Properties(flags.D ?? []);
  const configured = properties.whole('mapreduce.job.reduces', 1, MAX_TASKS_PER_STAGE);
  const reducers = flags.reducer === 'NONE' ? 0 : (flags.numReduceTasks ?? configured);
  const aggregates = reducers > 0 && flags.reducer?.toLowerCase() === 'aggregate';
  const runsReduceSide = reducers > 0 && !aggregates;
  const commands = {
    mapper: commandOf('mapper', flags),
    combiner: runsReduceSide ? commandOf('combiner', flags) : undefined,
    reducer: runsReduceSide ? commandOf('reducer', flags) : undefined,
  };
  const name = properties.text('mapreduce.job.name') || `streaming ${flags.mapper ?? ''}`.trim();
  const job = {
    commands,
    aggregates,
    reducers,
    ...formatsOf(flags, properties),
    partitioner: partitionerOf(flags, properties),
    comparator: comparatorOf(properties),
    exitIsFailure: properties.flag('stream.non.zero.exit.is.failure', true),
    reporterPrefix: bytesOf(properties.text('stream.stderr.reporter.prefix') || 'reporter:'),
    properties: [...properties.values],
    env: flags.cmdenv ?? [],
  };
  if (
    (job.mapOutput.fields === 0 && reducers > 0) ||
    (job.reduceOutput.fields === 0 && commands.combiner)
  ) {
    throw new HyraxError(
      'EINVAL',
      'keyonlytext leaves a record with no value, so it is only for the lines of the result. Leave it out, or the step after it',
    );
  }
  const compresses = properties.flag('mapreduce.output.fileoutputformat.compress', false);
  const codec = 'mapreduce.output.fileoutputformat.compress.codec';
  return {
    name: name.slice(0, 200),
    job,
    splitting: {
      maps: properties.whole('mapreduce.job.maps', 2, MAX_TASKS_PER_STAGE),
      leastBytes: properties.whole('mapreduce.input.fileinputformat.split.minsize', 1),
    },
    compress: compresses ? (properties.choice(codec, CODECS) ?? 'deflate') : undefined,
    speculative: {
      map: properties.flag('mapreduce.map.speculative', true),
      reduce: properties.flag('mapreduce.reduce.speculative', true),
    },
    warnings: [...properties.checkUnread(), ...warningsAbout(job, flags)],
  };
}

/** Hadoop's rule: no shell, no escapes, and a quote ends a word even with no space after it. */
function commandOf(role: Role, flags: StreamingFlags): string[] | undefined {
  const text = flags[role];
  if (text === undefined) return undefined;
  if (JAVA_CLASS.test(text)) {
    const identity = role === 'mapper' ? 'IdentityMapper' : 'IdentityReducer';
    return choose(`-${role}`, text, { [identity]: undefined, 'a command': undefined });
  }
  const words = [...text.matchAll(/'([^']*)'?|"([^"]*)"?|[^ '"]+/g)]
    .map(([bare, single, double]) => single ?? double ?? bare)
    .filter((word) => word !== '');
  if (words.length === 0) throw new HyraxError('EINVAL', `-${role} is empty. Give it a command`);
  return words;
}

function formatsOf(
  flags: StreamingFlags,
  properties: Properties,
): Pick<
  StreamingJob,
  'keyedInput' | 'mapOutput' | 'reduceInputSeparator' | 'reduceOutput' | 'outputSeparator'
> {
  choose('-outputformat', flags.outputformat, { TextOutputFormat: true });
  choose('-io', flags.io, { text: true });
  properties.choice('stream.map.input', { text: true });
  properties.choice('stream.reduce.input', { text: true });
  const isKeyed = choose('-inputformat', flags.inputformat, {
    TextInputFormat: false,
    KeyValueTextInputFormat: true,
  });
  properties.choice('stream.map.input.ignoreKey', { [String(!isKeyed)]: true });
  const outputOf = (side: 'map' | 'reduce'): LineFormat => {
    const fields = Math.max(1, properties.whole(`stream.num.${side}.output.key.fields`, 1));
    return {
      separator: properties.separator(`stream.${side}.output.field.separator`),
      fields:
        properties.choice(`stream.${side}.output`, { text: fields, keyonlytext: 0 }) ?? fields,
    };
  };
  return {
    keyedInput: isKeyed
      ? {
          // Hadoop takes only one byte of it.
          separator: properties.separator(
            'mapreduce.input.keyvaluelinerecordreader.key.value.separator',
          )[0],
          mapperSeparator: properties.separator('stream.map.input.field.separator'),
        }
      : undefined,
    mapOutput: outputOf('map'),
    reduceInputSeparator: properties.separator('stream.reduce.input.field.separator'),
    reduceOutput: outputOf('reduce'),
    outputSeparator: properties.separator('mapreduce.output.textoutputformat.separator'),
  };
}

function partitionerOf(flags: StreamingFlags, properties: Properties): KeyFields | undefined {
  const kinds = { HashPartitioner: false, KeyFieldBasedPartitioner: true };
  const configured = properties.choice('mapred.partitioner.class', kinds);
  if (!(choose('-partitioner', flags.partitioner, kinds) ?? configured)) return undefined;
  const fields = keyFieldsOf(properties, 'mapreduce.partition.keypartitioner.options');
  const leading = properties.whole('num.key.fields.for.partition', -1);
  if (leading < 0) return fields;
  return { ...fields, ranges: leading === 0 ? [] : parseKeyRanges(`-k1,${leading}`, '') };
}

function comparatorOf(properties: Properties): KeyFields | undefined {
  const kinds = { KeyFieldBasedComparator: true };
  if (!properties.choice('mapreduce.job.output.key.comparator.class', kinds)) return undefined;
  const fields = keyFieldsOf(properties, 'mapreduce.partition.keycomparator.options');
  return fields.ranges.length > 0 ? fields : undefined;
}

function keyFieldsOf(properties: Properties, options: string): KeyFields {
  return {
    separator: properties.separator('mapreduce.map.output.key.field.separator'),
    ranges: parseKeyRanges(properties.text(options) ?? '', options),
  };
}

function warningsAbout(job: Settings['job'], flags: StreamingFlags): string[] {
  const warnings: string[] = [];
  if (!job.commands.mapper && !job.keyedInput) {
    warnings.push(
      'with no mapper, each line passes as it is. Hadoop would put its byte offset before it: give -mapper cat to get the same on both',
    );
  }
  for (const [role, words] of Object.entries(job.commands)) {
    if (words && SHELL_SYNTAX.test(flags[role as Role]?.replace(/'[^']*'|"[^"]*"/g, 'x') ?? ''))
      warnings.push(
        `as on Hadoop, -${role} runs with no shell, so | < > and && are plain arguments. Write it as: sh -c '…'`,
      );
  }
  for (const role of ['combiner', 'reducer'] as const) {
    const isUnused = job.reducers === 0 || (job.aggregates && role === 'combiner');
    if (isUnused && flags[role] !== undefined && flags[role] !== 'NONE')
      warnings.push(
        `-${role} does not run, since the job ${job.aggregates ? 'aggregates' : 'has no reducers'}`,
      );
  }
  return warnings;
}
