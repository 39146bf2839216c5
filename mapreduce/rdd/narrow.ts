// The transformations in which each partition follows from one or a few of its input's.
import type { Narrow, StepKind, Summary } from '../plan/nodes.ts';
import { evenRanges } from '../plan/ranges.ts';
import { describe } from '../records/describe.ts';
import { checkBoolean, checkOptions, checkPartitions, checkSeed, invalid } from './checks.ts';
import type { Call, Dataset } from './dataset.ts';

const KEEPS_KEYS = new Set<StepKind>(['filter', 'mapValues', 'flatMapValues']);

/** With `keepsKeys`, a pair stays under its key, and so in the partition that the key hashes to. */
export function through(
  call: Call,
  input: Dataset,
  operation: Narrow | Summary,
  keepsKeys = false,
): Dataset {
  return call.dataset({
    inputs: [input],
    build: ([{ planned, hashed }], { builder }) => ({
      planned: builder.add(operation, [planned]),
      hashed: hashed && keepsKeys,
    }),
  });
}

export function step(call: Call, input: Dataset, kind: StepKind, fn?: number): Dataset {
  return through(call, input, { kind: 'step', step: kind, fn }, KEEPS_KEYS.has(kind));
}

export function sample(
  call: Call,
  input: Dataset,
  withReplacement: boolean,
  fraction: number,
  givenSeed?: number,
): Dataset {
  checkBoolean('sample', 'its first argument, withReplacement,', withReplacement);
  if (!(Number.isFinite(fraction) && fraction >= 0 && (withReplacement || fraction <= 1))) {
    const range = withReplacement ? 'of at least 0' : 'from 0 to 1';
    throw invalid(`sample needs a fraction ${range}, and was given ${describe(fraction)}`);
  }
  const seed = checkSeed('sample', givenSeed);
  const operation: Narrow = withReplacement
    ? { kind: 'resample', seed, mean: fraction }
    : { kind: 'sample', seed, from: 0, to: fraction };
  return through(call, input, operation, true);
}

/** Every part draws the same number for a record, and keeps it if that falls in its own range. */
export function randomSplit(
  call: Call,
  input: Dataset,
  weights: readonly number[],
  givenSeed?: number,
): Dataset[] {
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

export function union(call: Call, inputs: Dataset[]): Dataset {
  return call.dataset({
    inputs,
    isUnion: true,
    build: (all, { builder }) => ({ planned: builder.union(all.map(({ planned }) => planned)) }),
  });
}

export function cartesian(call: Call, left: Dataset, right: Dataset): Dataset {
  return call.dataset({
    inputs: [left, right],
    build([{ planned: a }, { planned: b }], { builder }) {
      const rightPartitions = b.node.partitions;
      return {
        planned: builder.add(
          { kind: 'cartesian', rightPartitions },
          [a, b],
          a.node.partitions * rightPartitions,
        ),
      };
    },
  });
}

/** Joins neighbouring partitions, so the order of the records is kept. */
export function coalesce(call: Call, input: Dataset, partitions: number): Dataset {
  checkPartitions('coalesce', partitions);
  return call.dataset({
    inputs: [input],
    build([{ planned, hashed }], { builder }) {
      const before = planned.node.partitions;
      const groups = evenGroups(before, Math.min(partitions, before));
      return {
        planned: builder.add({ kind: 'regroup', groups }, [planned], groups.length),
        hashed: hashed && groups.length === before,
      };
    },
  });
}

/** The numbers below `total`, in `count` runs of nearly equal length. */
export function evenGroups(total: number, count: number): number[][] {
  return evenRanges(total, count).map(([from, to]) =>
    Array.from({ length: to - from }, (_, index) => from + index),
  );
}

export function zipWithIndex(call: Call, input: Dataset): Dataset {
  return call.dataset({
    inputs: [input],
    build([{ planned }], { builder }) {
      if (planned.node.partitions <= 1)
        return { planned: builder.add({ kind: 'index' }, [planned]) };
      const counts = builder.sideInput(builder.add({ kind: 'count' }, [planned]));
      // One task gathers the counts, so that each of the others fetches one file and not all.
      const gathered = builder.sideInput(
        builder.add({ kind: 'gather', as: 'values' }, [counts], 1),
      );
      return { planned: builder.add({ kind: 'index' }, [planned, gathered]) };
    },
  });
}

export function pipe(
  call: Call,
  input: Dataset,
  given: string | readonly string[],
  options?: { env?: Record<string, string> },
): Dataset {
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
