import { mapConcurrently } from '../../protocol/concurrency.ts';
import { KiB } from '../../protocol/limits.ts';
import { counted } from '../../protocol/units.ts';
import { checkEncoding } from '../input/encodings.ts';
import { listInput } from '../input/listing.ts';
import { type InputFile, planSplits } from '../input/splits.ts';
import { evenRanges } from '../plan/ranges.ts';
import { describe } from '../records/describe.ts';
import { encodeRecords } from '../shuffle/record-list.ts';
import { checkOptions, checkPartitions, checkText, checkWhole, invalid } from './checks.ts';
import type { Call, Dataset } from './dataset.ts';
import type { TextOptions } from './types.ts';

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
): Dataset {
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
  if (shipping.hasClasses) call.cargoes.push(shipping.classCargo());
  return call.dataset({
    inputs: [],
    async build(_, { builder }) {
      const blobs: string[] = [];
      const options = { holder: blobs, inlineBytes: INLINE_ITEM_BYTES / count };
      await mapConcurrently(slices, 8, async (slice, index) => {
        blobs[index] = await application.blobs.add(slice, options);
      });
      return { planned: builder.add({ kind: 'slices', blobs }, [], count) };
    },
  });
}

export function range(call: Call, end: number, partitions: number | undefined): Dataset {
  checkWhole('range', 'its end', end);
  const count = partitionCount(call, partitions);
  if (end <= 1 && partitions !== undefined && partitions > 1) {
    call.session.warn(
      `${call.label} gives ${counted(end, 'number')} in ${count} partitions, as it is range(end, partitions). For the numbers below ${count}, write range(${count})`,
      call.label,
    );
  }
  return call.dataset({
    inputs: [],
    build: (_, { builder }) => ({ planned: builder.add({ kind: 'range', end }, [], count) }),
  });
}

export function text(
  call: Call,
  paths: Paths,
  options: TextOptions | undefined,
  whole: boolean,
): Dataset {
  const { minPartitions, encoding } = checkOptions(call.name, options, [
    'minPartitions',
    'encoding',
  ]);
  if (minPartitions !== undefined) checkPartitions(call.name, minPartitions);
  if (encoding !== undefined) checkText(call.name, 'the name of an encoding', encoding);
  const list = lister(call, paths, { asText: true });
  return call.dataset({
    inputs: [],
    async build(_, { builder }) {
      if (encoding !== undefined) await checkEncoding(encoding);
      const files = await list();
      const { slots } = call.session.application;
      const splits = planSplits(files, { minPartitions, slots, wholeFiles: whole });
      return {
        planned: builder.add({ kind: 'text', files, splits, encoding, whole }, [], splits.length),
      };
    },
  });
}

export function objects(call: Call, paths: Paths): Dataset {
  const list = lister(call, paths, { asText: false });
  return call.dataset({
    inputs: [],
    async build(_, { builder }) {
      const files = await list();
      return { planned: builder.add({ kind: 'objects', files, classes: false }, [], files.length) };
    },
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
