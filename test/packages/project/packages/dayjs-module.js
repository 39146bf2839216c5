import { connect } from 'hyrax';
import dayjs from '../lib/dates.js';
import { ORDERS, parseOrder } from '../lib/orders.js';

const sc = await connect();
const times = await sc
  .textFile(ORDERS)
  .map(parseOrder)
  .map(({ at }) => [dayjs(at).isoWeek(), dayjs(at).tz().format(), dayjs(at).format()])
  .collect();
console.log(times);
await sc.close();
