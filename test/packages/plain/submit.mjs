// `dfs job submit` in plain Node: submit.mjs JOB INPUT prints the lines of the job's output.
import { pathToFileURL } from 'node:url';
import { connect } from './index.cjs';

const { map, combine, reduce } = (await import(pathToFileURL(process.argv[2]))).default;

const sc = await connect();
const pairs = [];
await sc.textFile(process.argv[3]).foreach((line) => map(line, (...pair) => pairs.push(pair)));

const print = (key, value) => console.log(`${key}\t${value}`);
for (const [key, values] of await sc.parallelize(pairs).groupByKey().sortByKey().collect()) {
  const merged = combine ? [values.reduce((a, b) => combine(a, b))] : values;
  if (reduce) await reduce(key, merged.values(), print);
  else for (const value of merged) print(key, value);
}
