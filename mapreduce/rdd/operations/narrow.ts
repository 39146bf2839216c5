// The transformations in which each partition follows from one or a few of its input's.
import type { Narrow, StepKind, Summary } from '../../plan/nodes.ts';
import { evenRanges } from '../../plan/ranges.ts';
import { describe } from '../../records/describe.ts';
import { isPlainObject, keyText } from '../../records/keys.ts';
import {
  checkBoolean,
  checkConcurrency,
  checkOptions,
  checkPartitions,
  checkSeed,
  invalid,
} from '../checks.ts';
import type { Call } from '../planning/call.ts';
import { LogicalPlan } from '../planning/logical-plan.ts';
import type { ConcurrencyOptions } from '../types.ts';

const USUAL_CONCURRENCY = 16;
const KEEPS_KEYS = new Set<StepKind>(['filter', 'mapValues', 'flatMapValues']);

/** With `keepsKeys`, a pair stays under its key, and so in the partition that the key hashes to. */
export function through(
  call: Call,
  input: LogicalPlan,
  operation: Narrow | Summary,
  keepsKeys = false,
): LogicalPlan {
  return new LogicalPlan(call, [input], ([parent], { builder }) =>
    builder.add(operation, [parent], parent.node.partitions, {
      hashed: parent.hashed && keepsKeys,
    }),
  );
}

export function step(call: Call, input: LogicalPlan, kind: StepKind, fn?: number): LogicalPlan {
  return through(call, input, { kind: 'step', step: kind, fn }, KEEPS_KEYS.has(kind));
}

/** A step with a function of the user's, named after the call. */
export function stepBy(call: Call, input: LogicalPlan, fn: unknown): LogicalPlan {
  return step(call, input, call.name as StepKind, call.fn(fn));
}

export function mapAsync(
  call: Call,
  input: LogicalPlan,
  fn: unknown,
  options?: ConcurrencyOptions,
): LogicalPlan {
  const concurrency = checkConcurrency(call.name, options, USUAL_CONCURRENCY);
  return through(call, input, { kind: 'mapAsync', fn: call.fn(fn, true), concurrency });
}

export function mapPartitions(call: Call, input: LogicalPlan, fn: unknown): LogicalPlan {
  const withIndex = call.name === 'mapPartitionsWithIndex';
  return through(call, input, { kind: 'mapPartitions', fn: call.fn(fn, true), withIndex });
}

function checkFraction({ name }: Call, withReplacement: boolean, fraction: number): void {
  if (Number.isFinite(fraction) && fraction >= 0 && (withReplacement || fraction <= 1)) return;
  const range = withReplacement ? 'of at least 0' : 'from 0 to 1';
  throw invalid(`${name} needs a fraction ${range}, and was given ${describe(fraction)}`);
}

export function sample(
  call: Call,
  input: LogicalPlan,
  withReplacement: boolean,
  fraction: number,
  givenSeed?: number,
): LogicalPlan {
  checkBoolean('sample', 'its first argument, withReplacement,', withReplacement);
  checkFraction(call, withReplacement, fraction);
  const seed = checkSeed('sample', givenSeed);
  const operation: Narrow = withReplacement
    ? { kind: 'resample', seed, mean: fraction }
    : { kind: 'sample', seed, from: 0, to: fraction };
  return through(call, input, operation, true);
}

export function sampleByKey(
  call: Call,
  input: LogicalPlan,
  withReplacement: boolean,
  given: unknown,
  givenSeed?: number,
): LogicalPlan {
  checkBoolean(call.name, 'its first argument, withReplacement,', withReplacement);
  const fractions = fractionsOf(given).map(([key, fraction]): [string, number] => {
    checkFraction(call, withReplacement, fraction);
    return [keyText(key), fraction];
  });
  const seed = checkSeed(call.name, givenSeed);
  return through(call, input, { kind: 'sampleByKey', seed, withReplacement, fractions }, true);
}

function fractionsOf(given: unknown): [key: unknown, fraction: number][] {
  if (given instanceof Map) return [...given];
  if (typeof given !== 'object' || given === null || !isPlainObject(given)) {
    throw invalid(
      `sampleByKey needs a Map or an object with each key's fraction, such as { a: 0.1, b: 0.5 }, and was given ${describe(given)}`,
    );
  }
  const byName = Object.entries(given as Record<string, number>);
  // The names of an object are strings, even where they were written as numbers.
  const byNumber = byName
    .filter(([name]) => String(Number(name)) === name)
    .map(([name, fraction]): [number, number] => [Number(name), fraction]);
  return [...byName, ...byNumber];
}

/** Every part draws the same number for a record, and keeps it if that falls in its own range. */
export function randomSplit(
  call: Call,
  input: LogicalPlan,
  weights: readonly number[],
  givenSeed?: number,
): LogicalPlan[] {
  const areWeights =
    Array.isArray(weights) && weights.every((weight) => Number.isFinite(weight) && weight >= 0);
  if (!areWeights || !weights.some((weight) => weight > 0)) {
    throw invalid(
      `randomSplit needs weights such as [0.8, 0.2], and was given ${describe(weights)}`,
    );
  }
  const seed = checkSeed('randomSplit', givenSeed);
  const sums = [0];
  for (const weight of weights) sums.push(sums[sums.length - 1] + weight);
  const bounds = sums.map((sum) => sum / sums[weights.length]);
  return weights.map((_, part) =>
    through(call, input, { kind: 'sample', seed, from: bounds[part], to: bounds[part + 1] }, true),
  );
}

export function union(call: Call, inputs: LogicalPlan[]): LogicalPlan {
  return new LogicalPlan(call, inputs, (all, { builder }) => builder.union(all), { isUnion: true });
}

export function zip(call: Call, inputs: LogicalPlan[]): LogicalPlan {
  return new LogicalPlan(call, inputs, ([a, b], { builder }) => {
    if (a.node.partitions !== b.node.partitions) {
      throw invalid(
        `${call.label} needs RDDs with the same number of partitions, and they have ${a.node.partitions} and ${b.node.partitions}. Key both by zipWithIndex(), and join them`,
      );
    }
    return builder.add({ kind: 'zip' }, [a, b]);
  });
}

export function cartesian(call: Call, inputs: LogicalPlan[]): LogicalPlan {
  return new LogicalPlan(call, inputs, ([a, b], { builder }) => {
    const rightPartitions = b.node.partitions;
    const partitions = a.node.partitions * rightPartitions;
    return builder.add({ kind: 'cartesian', rightPartitions }, [a, b], partitions);
  });
}

/** Joins neighbouring partitions, so the order of the records is kept. */
export function coalesce(call: Call, input: LogicalPlan, partitions: number): LogicalPlan {
  checkPartitions('coalesce', partitions);
  return new LogicalPlan(call, [input], ([parent], { builder }) => {
    const before = parent.node.partitions;
    const groups = evenGroups(before, Math.min(partitions, before));
    const hashed = parent.hashed && groups.length === before;
    return builder.add({ kind: 'regroup', groups }, [parent], groups.length, { hashed });
  });
}

/** The numbers below `total`, in `count` runs of nearly equal length. */
export function evenGroups(total: number, count: number): number[][] {
  return evenRanges(total, count).map(([from, to]) =>
    Array.from({ length: to - from }, (_, index) => from + index),
  );
}

export function zipWithIndex(call: Call, input: LogicalPlan): LogicalPlan {
  return new LogicalPlan(call, [input], ([parent], { builder }) => {
    if (parent.node.partitions <= 1) return builder.add({ kind: 'index' }, [parent]);
    const counts = builder.sideInput(builder.add({ kind: 'count' }, [parent]));
    // One task gathers the counts, so that each of the others fetches one file and not all.
    const gathered = builder.sideInput(builder.add({ kind: 'gather', as: 'values' }, [counts], 1));
    return builder.add({ kind: 'index' }, [parent, gathered]);
  });
}

export function pipe(
  call: Call,
  input: LogicalPlan,
  given: string | readonly string[],
  options?: { env?: Record<string, string> },
): LogicalPlan {
  const { env = {} } = checkOptions('pipe', options, ['env']);
  const command = typeof given === 'string' ? wordsOf(given) : given;
  if (
    !Array.isArray(command) ||
    !command[0] ||
    !command.every((word) => typeof word === 'string')
  ) {
    throw invalid(
      `pipe needs a command, as a string or an array of words, and was given ${describe(given)}`,
    );
  }
  if (
    typeof env !== 'object' ||
    !env ||
    Object.values(env).some((value) => typeof value !== 'string')
  )
    throw invalid(`pipe needs env to be an object of strings, and was given ${describe(env)}`);
  return through(call, input, { kind: 'pipe', command: [...command], env: Object.entries(env) });
}

/** Splits at spaces, except inside quotes. There is no shell, so nothing else is special. */
function wordsOf(command: string): string[] {
  const QUOTED = /'([^']*)'|"([^"]*)"/g;
  if (/['"]/.test(command.replace(QUOTED, '')))
    throw invalid(`pipe: a quote is not closed in ${describe(command)}`);
  const words: string[] = command.match(/(?:'[^']*'|"[^"]*"|[^\s'"])+/g) ?? [];
  const operator = words.find((word) => /^(\|\|?|&&|\d?>.*|<)$/.test(word));
  if (operator)
    throw invalid(
      `pipe runs no shell. To use ${operator}, write ['sh', '-c', ${describe(command)}]`,
    );
  return words.map((word) => word.replace(QUOTED, '$1$2'));
}
