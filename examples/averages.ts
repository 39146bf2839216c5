// The mean hours spent on each activity.
//   dfs run examples/averages.ts
import { connect } from 'hyrax';

const sc = await connect();
const hours = sc.parallelize([
  ['sleep', 7],
  ['work', 5],
  ['sleep', 6],
  ['play', 3],
  ['work', 4],
  ['sleep', 8],
]);

// A mean of means is not the mean, so sums and counts are merged, and divided only at the end.
const means = hours
  .combineByKey(
    (value) => ({ sum: value, count: 1 }),
    ({ sum, count }, value) => ({ sum: sum + value, count: count + 1 }),
    (a, b) => ({ sum: a.sum + b.sum, count: a.count + b.count }),
  )
  .mapValues(({ sum, count }) => sum / count);

for await (const [activity, mean] of means.sortByKey()) console.log(`${activity}\t${mean}`);
await sc.close();
