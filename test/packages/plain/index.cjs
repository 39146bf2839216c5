// What `hyrax` is to a program in plain Node: arrays, in one process, with none of Hyrax's code.
const { readFileSync } = require('node:fs');

const order = (a, b) => (a < b ? -1 : a > b ? 1 : 0);

function grouped(pairs) {
  const groups = new Map();
  for (const [key, value] of pairs) groups.set(key, [...(groups.get(key) ?? []), value]);
  return [...groups];
}

/** Lazy, as an RDD is, with all its records in one partition. */
function rdd(collect) {
  const next = (step) => rdd(async () => step(await collect()));
  const self = {
    map: (fn) => next((all) => all.map((record) => fn(record))),
    filter: (fn) => next((all) => all.filter((record) => fn(record))),
    flatMap: (fn) => next((all) => all.flatMap((record) => [...fn(record)])),
    mapAsync: (fn) => next((all) => Promise.all(all.map((record) => fn(record)))),
    mapPartitions: (fn) =>
      next(async (all) => {
        const records = [];
        for await (const record of await fn(all.values())) records.push(record);
        return records;
      }),
    mapValues: (fn) => self.map(([key, value]) => [key, fn(value)]),
    keys: () => self.map(([key]) => key),
    zipWithIndex: () => next((all) => all.map((record, index) => [record, index])),
    repartition: () => self,
    distinct: () => next((all) => [...new Set(all)]),
    groupByKey: () => next(grouped),
    groupBy: (fn) => self.map((record) => [fn(record), record]).groupByKey(),
    reduceByKey: (fn) => self.groupByKey().mapValues((all) => all.reduce((a, b) => fn(a, b))),
    sortBy: (fn) => next((all) => all.toSorted((a, b) => order(fn(a), fn(b)))),
    sortByKey: () => self.sortBy(([key]) => key),
    collect,
    count: async () => (await collect()).length,
    first: async () => (await collect())[0],
    reduce: async (fn) => (await collect()).reduce((a, b) => fn(a, b)),
    sum: () => self.reduce((a, b) => a + b),
    foreach: async (fn) => {
      for (const record of await collect()) await fn(record);
    },
    foreachPartition: async (fn) => fn((await collect()).values()),
  };
  return self;
}

exports.connect = async () => {
  let ready = Promise.resolve();
  const parallelize = (items) => rdd(() => ready.then(() => [...items]));
  return {
    parallelize,
    range(bounds) {
      const { start = 0, end = bounds } = bounds;
      return parallelize(Array.from({ length: end - start }, (_, index) => start + index));
    },
    textFile: (path) =>
      parallelize(readFileSync(path.replace('file:', ''), 'utf8').trimEnd().split('\n')),
    broadcast: (value) => ({ value }),
    perExecutor(create) {
      let made;
      return {
        get value() {
          made ??= create();
          return made;
        },
      };
    },
    setup(fn) {
      ready = ready.then(() => fn());
    },
    close: async () => {},
  };
};

exports.defineJob = (job) => job;
