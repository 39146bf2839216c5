import { connect } from 'hyrax';
import { DateTime } from 'luxon';
import { ORDERS, parseOrder } from '../lib/orders.js';

const sc = await connect();
const times = await sc
  .textFile(ORDERS)
  .map(parseOrder)
  .map(({ at }) => DateTime.fromISO(at))
  .collect();
console.log(DateTime.max(...times).toISO());
await sc.close();
