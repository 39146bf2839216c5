import Decimal from 'decimal.js';
import { connect } from 'hyrax';
import { ORDERS, parseOrder } from '../lib/orders.js';

const sc = await connect();
const totals = await sc
  .textFile(ORDERS)
  .map(parseOrder)
  .map(({ city, price }) => [city, price])
  .reduceByKey((a, b) => Decimal.add(a, b).toString())
  .sortByKey()
  .collect();
for (const [city, total] of totals) console.log(city, new Decimal(total).toFixed(3));
await sc.close();
