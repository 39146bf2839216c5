// Where Hyrax differs from PySpark on purpose, as docs/pyspark.md says. The twins are in programs.py.
import { fails, type Program } from './inputs.ts';

export const DIFFERENCES: Record<string, { run: Program; hyrax: unknown; spark: unknown }> = {
  range_arguments: { run: ({ sc }) => sc.range(2, 4).collect(), hyrax: [0, 1], spark: [2, 3] },
  true_and_one_as_keys: {
    run: ({ sc }) => sc.parallelize([1, true], 1).distinct().count(),
    hyrax: 2,
    spark: 1,
  },
  sorting_mixed_types: {
    run: ({ sc }) =>
      fails(
        sc
          .parallelize(['a', 1], 1)
          .sortBy((x) => x)
          .collect(),
      ),
    hyrax: false,
    spark: true,
  },
  list_as_key: {
    run: ({ sc }) =>
      fails(
        sc
          .parallelize([[1], [1]], 1)
          .distinct()
          .collect(),
      ),
    hyrax: false,
    spark: true,
  },
  default_partitions_of_a_shuffle: {
    run: ({ sc }) => sc.range(6, 3).distinct().getNumPartitions(),
    hyrax: 1,
    spark: 3,
  },
  repartition_of_few_records: {
    run: async ({ sc }) =>
      (
        await sc
          .range(6, 1)
          .repartition(3)
          .glom()
          .map(({ length }) => length)
          .stats()
      ).max,
    hyrax: 2,
    spark: 6,
  },
  mean_of_nothing: { run: ({ sc }) => sc.range(0, 1).mean(), hyrax: Number.NaN, spark: 0 },
  pair_as_text: {
    run: ({ sc }) =>
      sc
        .parallelize([['a', 1]], 1)
        .pipe('cat')
        .collect(),
    hyrax: ['["a",1]'],
    spark: ["('a', 1)"],
  },
  failing_pipe: {
    run: ({ sc }) => fails(sc.range(0, 1).pipe('false').collect()),
    hyrax: true,
    spark: false,
  },
  latin1_text: {
    run: ({ sc, folder }) => sc.textFile(`file:${folder}/input/latin1.txt`).collect(),
    hyrax: ['café'],
    spark: ['caf\ufffd'],
  },
  folder_in_a_folder: {
    run: ({ sc, folder }) => fails(sc.textFile(`file:${folder}/input/nested`).collect()),
    hyrax: false,
    spark: true,
  },
  partitions_of_small_files: {
    run: ({ sc, folder }) =>
      Promise.all(
        ['plain.txt', '{plain.txt,members.gz}'].map(
          async (name) =>
            (await sc.textFile(`file:${folder}/input/text/${name}`).getNumPartitions()) > 1,
        ),
      ),
    hyrax: [false, false],
    spark: [true, true],
  },
  empty_whole_file: {
    run: ({ sc, folder }) =>
      sc.wholeTextFiles(`file:${folder}/input/text/empty.txt`).values().collect(),
    hyrax: [],
    spark: [''],
  },
  pipe_inherits_the_environment: {
    run: ({ sc }) => sc.range(0, 1).pipe('printenv PATH').count(),
    hyrax: 1,
    spark: 0,
  },
  accumulator_before_a_sort: {
    async run({ counting }) {
      const { rdd, calls } = counting();
      const count = await rdd.sortBy((x) => x, 2).count();
      return calls.value / count;
    },
    hyrax: 1,
    spark: 3,
  },
  accumulator_before_a_checkpoint: {
    async run({ counting }) {
      const { rdd, calls } = counting();
      const count = await rdd.checkpoint().count();
      return calls.value / count;
    },
    hyrax: 1,
    spark: 2,
  },
};
