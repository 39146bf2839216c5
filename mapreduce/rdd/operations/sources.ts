import { mapConcurrently } from '../../../base/concurrency.ts';
import { counted } from '../../../base/units.ts';
import { KiB } from '../../../protocol/limits.ts';
import { encodingsNamed } from '../../input/encodings.ts';
import { listInput } from '../../input/listing.ts';
import { type InputFile, planSplits } from '../../input/splits.ts';
import { evenRanges } from '../../plan/ranges.ts';
import { describe } from '../../records/describe.ts';
import { encodeRecords } from '../../shuffle/record-list.ts';
import {
  checkBoolean,
  checkOptions,
  checkPartitions,
  checkText,
  checkWhole,
  invalid,
} from '../checks.ts';
import type { Call } from '../planning/call.ts';
import { LogicalPlan } from '../planning/logical-plan.ts';
import type { LineOptions, RangeBounds, TextOptions } from '../types.ts';

/** Items this small in all travel inside the plan. */
const INLINE_ITEM_BYTES = 8 * KiB;

function partitionCount({ name, session }: Call, partitions: number | undefined): number {
  // At least two, so that a program tried on one slot still meets the merging of partitions.
  return partitions === undefined
    ? Math.max(2, session.application.slots)
    : checkPartitions(name, partitions);
}

/** The items are copied now, so a later change to them has no effect. */
export function parallelize(
  call: Call,
  items: Iterable<unknown>,
  partitions: number | undefined,
): LogicalPlan {
  if (typeof items?.[Symbol.iterator] !== 'function') {
    throw invalid(
      `parallelize needs an array or another iterable, and was given ${describe(items)}`,
    );
  }
  const { application, shipping } = call.session;
  const all = Array.isArray(items) ? items : [...items];
  const count = partitionCount(call, partitions);
  const slices = evenRanges(all.length, count).map(([from, to]) =>
    encodeRecords(all.slice(from, to), shipping.codec),
  );
  if (shipping.hasClasses) call.values.push(shipping.registerClasses());
  return new LogicalPlan(call, [], async (_, { builder }) => {
    const blobs: string[] = [];
    const options = { holder: blobs, inlineBytes: INLINE_ITEM_BYTES / count };
    await mapConcurrently(slices, 8, async (slice, index) => {
      blobs[index] = await application.blobs.add(slice, options);
    });
    return builder.add({ kind: 'slices', blobs }, [], count);
  });
}

export function range(
  call: Call,
  bounds: number | RangeBounds,
  partitions: number | undefined,
): LogicalPlan {
  const isBare = typeof bounds !== 'object' || bounds === null;
  const { start, step, length } = isBare
    ? { start: 0, step: 1, length: checkWhole('range', 'its end', bounds) }
    : checkBounds(bounds);
  const count = partitionCount(call, partitions);
  // More partitions than numbers is far more often PySpark's range(start, end).
  if (isBare && partitions !== undefined && partitions > Math.max(1, length)) {
    call.session.warn(
      `${call.label} gives ${counted(length, 'number')} in ${count} partitions, as it is range(end, partitions). For the numbers from ${length} up to ${count}, write range({ start: ${length}, end: ${count} })`,
      call.label,
    );
  }
  const source = { kind: 'range', end: length, start, step } as const;
  return new LogicalPlan(call, [], (_, { builder }) => builder.add(source, [], count));
}

function checkBounds(bounds: RangeBounds): { start: number; step: number; length: number } {
  const {
    start = 0,
    end = NaN,
    step = 1,
  } = checkOptions('range', bounds, ['start', 'end', 'step']);
  if (![start, end, step, end - start].every(Number.isSafeInteger) || step === 0) {
    throw invalid(
      `range needs whole numbers, with an end and a step other than 0, as in { start: 10, end: 0, step: -2 }, and was given ${describe(bounds)}`,
    );
  }
  return { start, step, length: Math.max(0, Math.ceil((end - start) / step)) };
}

export function text(
  call: Call,
  paths: Paths,
  options: (LineOptions & { withPath?: boolean }) | undefined,
  whole: boolean,
): LogicalPlan {
  const ofLines = whole ? [] : (['withPath', 'delimiter'] as const);
  const { minPartitions, encoding, withPath, delimiter } = checkOptions(call.name, options, [
    'minPartitions',
    'encoding',
    ...ofLines,
  ]);
  if (minPartitions !== undefined) checkPartitions(call.name, minPartitions);
  if (encoding !== undefined) checkText(call.name, 'the name of an encoding', encoding);
  if (withPath !== undefined) checkBoolean(call.name, 'withPath', withPath);
  if (delimiter !== undefined)
    checkText(call.name, "a string as its delimiter, such as '\\n\\n'", delimiter);
  const list = lister(call, paths, { asText: true });
  return new LogicalPlan(call, [], async (_, { builder }) => {
    const [named] = await encodingsNamed(encoding ?? 'utf-8');
    if (delimiter && named.decode(named.encode(delimiter)) !== delimiter) {
      throw invalid(
        `${call.label}: ${named.name} cannot hold the delimiter ${describe(delimiter)}. Check both against the file`,
      );
    }
    const files = await list();
    const { slots } = call.session.application;
    const mustReadFromStart = delimiter !== undefined && named.endsInsideCharacter !== undefined;
    const wholeFiles = whole || mustReadFromStart;
    const splits = planSplits(files, { minPartitions, slots, wholeFiles });
    const source = { kind: 'text', files, splits, encoding, whole, withPath, delimiter } as const;
    return builder.add(source, [], splits.length);
  });
}

export function binary(
  call: Call,
  paths: Paths,
  options: Pick<TextOptions, 'minPartitions'> | undefined,
): LogicalPlan {
  const { minPartitions } = checkOptions(call.name, options, ['minPartitions']);
  if (minPartitions !== undefined) checkPartitions(call.name, minPartitions);
  const list = lister(call, paths, { asText: true });
  return new LogicalPlan(call, [], async (_, { builder }) => {
    const files = await list();
    const { slots } = call.session.application;
    const splits = planSplits(files, {
      minPartitions,
      slots,
      wholeFiles: true,
      keepsEmpty: true,
    });
    return builder.add({ kind: 'binary', files, splits }, [], splits.length);
  });
}

export function objects(call: Call, paths: Paths): LogicalPlan {
  const list = lister(call, paths, { asText: false });
  return new LogicalPlan(call, [], async (_, { builder }) => {
    const files = await list();
    return builder.add({ kind: 'objects', files, classes: false }, [], files.length);
  });
}

type Paths = string | readonly string[];

function lister(
  { name, session }: Call,
  paths: Paths,
  use: { asText: boolean },
): () => Promise<InputFile[]> {
  const list = [paths].flat();
  for (const path of list) checkText(name, 'a path, or an array of them', path);
  return () => listInput(session.application.client, list, session.application.staging, use);
}
