import { Readable } from 'node:stream';
import { parse } from 'csv-parse';
import { connect } from 'hyrax';

const options = {
  columns: ['id', 'customer', 'city', 'price', 'at'],
  cast: (value, { column }) => (column === 'price' ? Number(value) : value),
};

const sc = await connect();
const orders = await sc
  .textFile('file:data/orders.csv')
  .map((line) => `${line}\n`)
  .mapPartitions(async function* (lines) {
    yield* Readable.from(lines).pipe(parse(options));
  })
  .collect();
console.log(orders);
await sc.close();
