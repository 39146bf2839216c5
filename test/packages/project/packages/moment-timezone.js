import { connect } from 'hyrax';
import moment from 'moment-timezone';
import { ORDERS, parseOrder } from '../lib/orders.js';

moment.tz.setDefault('America/New_York');

const sc = await connect();
const times = await sc
  .textFile(ORDERS)
  .map(parseOrder)
  .map(({ at }) => [moment(at).format('MMM D HH:mm z'), moment(at).tz('Asia/Kolkata').format()])
  .collect();
console.log(times);
await sc.close();
