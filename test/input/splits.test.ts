import fc from 'fast-check';
import { expect, test } from 'vitest';
import { chunksOf, type InputFile, planSplits, type Split } from '../../mapreduce/input/splits.ts';
import { KiB, MiB } from '../../protocol/limits.ts';

const sum = (numbers: number[]): number => numbers.reduce((a, b) => a + b, 0);
const repeat = <Item>(count: number, item: Item): Item[] => new Array<Item>(count).fill(item);
const sizesOf = (splits: Split[]): number[] =>
  splits.map((split) => sum(split.map(({ start, end }) => end - start)));

function fileOf(chunkSizes: number[], path = '/file'): InputFile {
  const chunks = chunkSizes.map((size, index) => ({ id: `${path}#${index}`, size }));
  return { path, size: sum(chunkSizes), chunks };
}

test('each chunk of a file is a split, and joins no other file', () => {
  const files = [fileOf([9]), fileOf([256 * KiB, 7, 256 * KiB]), fileOf([5])];
  expect(sizesOf(planSplits(files, { slots: 8 }))).toEqual([9, 256 * KiB, 7, 256 * KiB, 5]);
});

test('empty files and no files give no splits', () => {
  expect(planSplits([], { slots: 4, minPartitions: 3 })).toEqual([]);
  expect(planSplits([fileOf([]), fileOf([], '/a.gz')], { slots: 4 })).toEqual([]);
});

test('small files are packed, over the slots only when there is enough work', () => {
  expect(planSplits(repeat(20, fileOf([80])), { slots: 8 })).toHaveLength(1);
  expect(planSplits(repeat(10_000, fileOf([80])), { slots: 8 })).toHaveLength(8);
  expect(sizesOf(planSplits(repeat(7, fileOf([20 * MiB])), { slots: 1 }))).toEqual(
    [60, 60, 20].map((size) => size * MiB),
  );
});

test('a large chunk is cut only for idle slots, and not below 8 MiB', () => {
  const lone = [fileOf([60 * MiB])];
  expect(sizesOf(planSplits(lone, { slots: 4 }))).toEqual(repeat(4, 15 * MiB));
  expect(planSplits(lone, { slots: 100 })).toHaveLength(7);
  expect(planSplits([fileOf(repeat(16, 64 * MiB))], { slots: 6 })).toHaveLength(16);
});

test('minPartitions cuts evenly', () => {
  expect(sizesOf(planSplits([fileOf([300])], { slots: 1, minPartitions: 3 }))).toEqual([
    100, 100, 100,
  ]);
});

test('splits cover the input in order, cut only what may be cut, and name their chunks', () => {
  const chunkSize = fc.oneof(fc.integer({ min: 1, max: 5 }), fc.integer({ min: 1, max: 64 * MiB }));
  const inputs = fc
    .array(fc.tuple(fc.array(chunkSize, { maxLength: 3 }), fc.constantFrom('txt', 'gz')))
    .map((specs) => specs.map(([sizes, type], index) => fileOf(sizes, `/${index}.${type}`)));
  const wishes = fc.record({
    slots: fc.nat(40),
    minPartitions: fc.nat(60),
    wholeFiles: fc.boolean(),
  });
  fc.assert(
    fc.property(inputs, wishes, (files, options) => {
      const splits = planSplits(files, options);
      const isWhole = ({ path }: InputFile): boolean => options.wholeFiles || path.endsWith('.gz');
      const covered = files.map(() => 0);
      for (const { file, start, end } of splits.flat()) {
        expect(start).toBe(covered[file]);
        expect(end).toBeGreaterThan(start);
        if (isWhole(files[file])) expect(end).toBe(files[file].size);
        covered[file] = end;
      }
      expect(covered).toEqual(files.map(({ size }) => size));
      const order = splits.flat().map(({ file }) => file);
      expect(order).toEqual(order.toSorted((a, b) => a - b));
      expect(sizesOf(splits)).not.toContain(0);

      const most = sum(files.map((file) => (isWhole(file) ? Math.sign(file.size) : file.size)));
      expect(splits.length).toBeGreaterThanOrEqual(Math.min(options.minPartitions, most));

      for (const split of splits) {
        const overlapping = split.flatMap(({ file, start, end }) =>
          files[file].chunks.filter((chunk, index, chunks) => {
            const offset = sum(chunks.slice(0, index).map(({ size }) => size));
            return offset < end && offset + chunk.size > start;
          }),
        );
        expect(chunksOf(files, split)).toEqual(overlapping);
      }
    }),
    { seed: 4, numRuns: 300 },
  );
});

test('the chunks of 100,000 splits are found without a walk for each', () => {
  const file = fileOf(repeat(100_000, 3));
  let visits = 0;
  const chunks = new Proxy(file.chunks, {
    get(target, key) {
      visits++;
      return Reflect.get(target, key);
    },
  });
  const files = [{ ...file, chunks }];
  const found = planSplits(files, { slots: 4 }).flatMap((split) => chunksOf(files, split));
  expect(found).toEqual(file.chunks);
  expect(visits).toBeLessThan(20 * 100_000);
});
