import { connect } from 'hyrax';
import { DateTime } from 'luxon';
import { ORDERS, parseOrder } from '../lib/orders.js';

const sc = await connect();
const times = await sc
  .textFile(ORDERS)
  .map(parseOrder)
  .map(({ at }) => DateTime.fromISO(at).toISO())
  .collect();
console.log(DateTime.max(...times.map((time) => DateTime.fromISO(time))).toISO());
await sc.close();
