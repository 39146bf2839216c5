// What each customer has spent, with those who have bought nothing.
//   dfs run examples/join.ts
import { connect } from 'hyrax';

const sc = await connect();
const customers = sc.parallelize([
  { id: 1, name: 'Ada' },
  { id: 2, name: 'Grace' },
  { id: 3, name: 'Edsger' },
]);
const orders = sc.parallelize([
  { customer: 2, price: 30 },
  { customer: 1, price: 12 },
  { customer: 2, price: 5 },
]);

// Adding up first leaves less to join.
const spent = orders.map(({ customer, price }) => [customer, price]).reduceByKey((a, b) => a + b);

const report = customers
  .keyBy(({ id }) => id)
  .leftOuterJoin(spent)
  .values()
  .map(([{ name }, total]) => `${name}\t${total ?? 0}`)
  .sortBy((line) => line);

console.log((await report.collect()).join('\n'));
await sc.close();
