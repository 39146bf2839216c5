import { connect } from 'hyrax';

const sc = await connect();
const seen = new Set();
const sorted = await sc
  .parallelize([3, 1, 2, 3, 1], 1)
  .filter((n) => !seen.has(n) && !!seen.add(n))
  .sortBy((n) => n)
  .collect();
console.log(sorted.join());
await sc.close();
