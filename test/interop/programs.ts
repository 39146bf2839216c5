// Each of these must give what its twin in programs.py gives.
import { readdirSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';
import type { RDD } from '../../index.ts';
import { fails, type Program } from './inputs.ts';

const add = (a: number, b: number) => a + b;
const all = (...results: unknown[]) => Promise.all(results);

async function unordered(records: RDD<unknown> | Iterable<unknown>) {
  return { unordered: 'collect' in records ? await records.collect() : [...records] };
}

export const PROGRAMS: Record<string, Program> = {
  map_filter_flat_map: ({ numbers }) =>
    numbers
      .map((x) => x * 3)
      .filter((x) => x > 0)
      .flatMap((x) => [x, -x])
      .collect(),

  partitions({ sc }) {
    const spread = sc.range(10, 4);
    return all(
      spread.getNumPartitions(),
      spread.glom().collect(),
      spread.mapPartitions((part) => [[...part].reduce(add)]).collect(),
      spread.mapPartitionsWithIndex((index, part) => Array.from(part, (x) => [index, x])).collect(),
      spread.coalesce(2).glom().collect(),
      spread.coalesce(9).getNumPartitions(),
    );
  },

  repartition({ numbers }) {
    const dealt = numbers.repartition(3);
    return all(dealt.getNumPartitions(), unordered(dealt));
  },

  async partition_by({ sc }) {
    const parts = await sc
      .range(20, 2)
      .keyBy((x) => x * x)
      .partitionBy(3)
      .glom()
      .collect();
    return all(...parts.map(unordered));
  },

  async partition_by_function({ numbers }) {
    const parts = await numbers
      .keyBy((x) => x)
      .partitionBy(3, (key) => key - 5)
      .glom()
      .collect();
    return all(...parts.map(unordered));
  },

  sort_within_partitions({ numbers }) {
    const pairs = numbers.map((x) => [x, -x]);
    const sorted = [
      pairs.repartitionAndSortWithinPartitions(2, (key) => key),
      pairs.repartitionAndSortWithinPartitions(3, (key) => key + 1, { ascending: false }),
      pairs.repartitionAndSortWithinPartitions(1, { key: (key) => (key - 8.4) ** 2 }),
    ];
    return all(
      ...sorted.map((rdd) => rdd.glom().collect()),
      pairs.repartitionAndSortWithinPartitions().getNumPartitions(),
    );
  },

  ranges: ({ sc }) =>
    all(
      sc.range({ start: 3, end: 20, step: 4 }, 3).glom().collect(),
      sc.range({ start: 5, end: -6, step: -5 }).collect(),
      sc.range({ start: 5, end: 2 }).collect(),
    ),

  union_of_many({ sc, numbers }) {
    const nothing = sc.emptyRDD<number>();
    const many = sc.union([numbers, nothing, sc.range(3, 1), numbers]);
    return all(
      many.collect(),
      many.getNumPartitions(),
      many.isEmpty(),
      nothing.getNumPartitions(),
      nothing.isEmpty(),
      numbers.filter((x) => x > 1000).isEmpty(),
    );
  },

  zip_by_position: ({ sc, numbers }) =>
    all(numbers.zip(sc.range(10, 2)).collect(), fails(numbers.zip(sc.range(10, 3)).collect())),

  greatest_and_least: ({ sc, numbers, words }) =>
    all(
      numbers.max(),
      numbers.min(),
      words.max(),
      numbers.max((x) => Math.abs(x) % 2),
      numbers.min((x) => Math.abs(x) % 2),
      fails(sc.range(0).max()),
    ),

  spread: ({ numbers }) => all(numbers.variance(), numbers.stdev()),

  histograms: ({ sc, numbers }) =>
    all(
      numbers.histogram(1),
      numbers.histogram(2),
      numbers.histogram(7),
      numbers.histogram([0, 3, 10, 21]),
      sc.parallelize([1, null, Number.NaN, 4, 2]).histogram(2),
      sc.parallelize([5, 5]).histogram(3),
      sc.range(0).histogram([0, 1]),
      fails(sc.range(0).histogram(2)),
      fails(numbers.histogram([3, 3])),
    ),

  sample_by_key: ({ left }) =>
    all(
      left.sampleByKey(false, { a: 1, b: 0, c: 1, d: 0 }, 7).collect(),
      fails(left.sampleByKey(false, { a: 1 }).collect()),
    ),

  async persisting({ counting }) {
    const { rdd, calls } = counting();
    await rdd.persist().count();
    await rdd.count();
    return calls.value;
  },

  async to_data_frame({ left }) {
    const rows = await left.toDF(['name', 'n']).collect();
    return rows.map(({ name, n }) => [name, n]);
  },

  // PySpark has no mapAsync, and its twin is a map.
  map_async: ({ numbers }) => numbers.mapAsync(async (x) => x * 2).collect(),

  binary_files: ({ sc, folder }) =>
    unordered(
      sc
        .binaryFiles(`file:${folder}/input/text`)
        .map(([path, bytes]) => [basename(path), bytes.toString('hex')]),
    ),

  delimited_text: ({ sc, folder }) =>
    all(
      ...['\n\n', '\n', 'st'].map((delimiter) =>
        sc.textFile(`file:${folder}/input/paragraphs.txt`, { delimiter }).collect(),
      ),
    ),

  union_and_cartesian({ sc, numbers, words }) {
    const both = numbers.union(words);
    const product = sc.range(3, 2).cartesian(words);
    return all(
      both.collect(),
      both.getNumPartitions(),
      unordered(product),
      product.getNumPartitions(),
    );
  },

  zip_with_index: ({ words }) =>
    words
      .filter((word) => word !== 'fig')
      .zipWithIndex()
      .collect(),

  pipe: ({ sc, words }) =>
    all(
      words.pipe("sed 's/^/> /'").collect(),
      sc
        .range(2, 1)
        .pipe('printenv WORD', { env: { WORD: 'hi' } })
        .collect(),
    ),

  pair_steps: ({ left }) =>
    all(
      left.keys().collect(),
      left.values().collect(),
      left
        .mapValues((x) => x + 1)
        .flatMapValues((x) => Array(x % 3).fill(x))
        .collect(),
    ),

  // The two draw different random numbers, so only sizes can be compared.
  async samples({ sc, words }) {
    const many = sc.range(10_000, 2);
    const parts = await Promise.all(many.randomSplit([3, 1], 1).map((part) => part.collect()));
    return all(
      Math.round((await many.sample(false, 0.3, 1).count()) / 1000),
      Math.round((await many.sample(true, 2, 1).count()) / 2000),
      parts.map(({ length }) => Math.round(length / 500)),
      new Set(parts.flat()).size,
      unordered(await words.takeSample(false, 100, 1)),
      (await words.takeSample(true, 100, 1)).length,
    );
  },

  sets({ sc, numbers }) {
    const other = sc.parallelize([3, 3, -4, 100], 1);
    return all(
      unordered(numbers.distinct(2)),
      unordered(numbers.intersection(other)),
      unordered(numbers.subtract(other, 2)),
    );
  },

  sorts: ({ numbers, words, left }) =>
    all(
      numbers.sortBy((x) => x, 2).collect(),
      words.sortBy((word) => word, { ascending: false }).collect(),
      left.sortBy(([key, value]) => [-value, key]).collect(),
      left.sortByKey().collect(),
      left.sortByKey({ ascending: false }).collect(),
    ),

  groups: ({ numbers, left }) =>
    all(unordered(left.groupByKey(2)), unordered(numbers.groupBy((x) => [x > 0, Math.abs(x) % 2]))),

  combining: ({ left }) =>
    all(
      unordered(left.reduceByKey(add)),
      unordered(left.foldByKey(1, (a, b) => a * b)),
      unordered(
        left.aggregateByKey(
          [] as number[],
          (seen, x) => [...seen, x],
          (a, b) => [...a, ...b],
        ),
      ),
      unordered(
        left.combineByKey(
          String,
          (text, x) => `${text}+${x}`,
          (a, b) => `${a}|${b}`,
        ),
      ),
    ),

  zero_that_adds: ({ numbers, left }) =>
    all(numbers.fold(100, add), unordered(left.foldByKey(100, add))),

  joins: ({ left, right }) =>
    all(
      unordered(left.join(right, 2)),
      unordered(left.leftOuterJoin(right, 2)),
      unordered(left.rightOuterJoin(right, 2)),
      unordered(left.fullOuterJoin(right, 2)),
    ),

  cogroup_and_subtract_by_key: ({ left, right }) =>
    all(unordered(left.cogroup(right, 2)), unordered(left.subtractByKey(right, 2))),

  async taking({ numbers, words, left }) {
    const iterated = [];
    for await (const x of numbers) iterated.push(x);
    return all(
      numbers.count(),
      numbers.first(),
      numbers.take(8),
      numbers.take(100),
      numbers.top(3),
      words.top(4),
      left.top(2, ([, value]) => -value),
      numbers.takeOrdered(3),
      numbers.takeOrdered(3, (x) => -x),
      iterated,
    );
  },

  async totals({ numbers, words }) {
    const { count, sum, mean, variance, stdev, min, max } = await numbers.stats();
    return all(
      words.reduce((a, b) => a + b),
      numbers.fold(0, add),
      numbers.aggregate(
        [0, 0],
        (a, x) => [a[0] + x, a[1] + 1],
        (a, b) => [a[0] + b[0], a[1] + b[1]],
      ),
      numbers.sum(),
      numbers.mean(),
      [count, sum, mean, variance, stdev],
      [min, max],
    );
  },

  maps: ({ words, left }) =>
    all(
      words.countByValue().then(unordered),
      left.countByKey().then(unordered),
      left.collectAsMap().then(unordered),
      left.lookup('b'),
      left.lookup('absent'),
    ),

  empty({ numbers }) {
    const nothing = numbers.filter(() => false);
    return all(
      nothing.take(1),
      nothing.sum(),
      nothing.fold(0, add),
      fails(nothing.first()),
      fails(nothing.reduce(add)),
    );
  },

  async shared_values({ sc, words }) {
    const lengths = sc.broadcast<Record<string, number>>({ fig: 3, pear: 4 });
    const total = sc.accumulator(10);
    await words.foreach((word) => total.add(lengths.value[word] ?? 0));
    await words.foreachPartition(() => total.add(1000));
    return total.value;
  },

  async caching({ counting }) {
    const { rdd, calls } = counting();
    const seen = [];
    for (const change of [() => rdd, () => rdd.cache(), () => rdd, () => rdd.unpersist()]) {
      await change().count();
      seen.push(calls.value);
    }
    return seen;
  },

  async checkpoint({ counting }) {
    const { rdd, calls } = counting();
    await rdd.checkpoint().count();
    const before = calls.value;
    return [
      await rdd.collect(),
      calls.value - before,
      (await rdd.toDebugString()).includes('checkpoint'),
    ];
  },

  text_files({ sc, folder }) {
    const text = `file:${folder}/input/text`;
    return all(
      sc.textFile(`${text}/endings.txt`, { minPartitions: 3 }).collect(),
      unordered(sc.textFile(text)),
      sc.textFile(`${text}/*.gz`).collect(),
      sc
        .wholeTextFiles(`${text}/plain.txt`)
        .map(([path, content]) => [basename(path), content])
        .collect(),
    );
  },

  async saving({ sc, folder, words, left }) {
    const [text, objects] = [`${folder}/hyrax-text`, `file:${folder}/hyrax-objects`];
    await words.saveAsTextFile(`file:${text}`);
    await left.saveAsObjectFile(objects);
    return all(
      readdirSync(text).map((name) => [name, readFileSync(`${text}/${name}`, 'utf8')]),
      fails(words.saveAsTextFile(`file:${text}`)),
      unordered(sc.objectFile(objects)),
    );
  },
};
