import { connect } from 'hyrax';
import _ from 'lodash';
import { ORDERS, parseOrder } from '../lib/orders.js';

const sc = await connect();
const cities = await sc
  .textFile(ORDERS)
  .map(parseOrder)
  .groupBy((order) => order.city)
  .mapValues((orders) => _(orders).map('customer').uniq().map(_.capitalize).sort().value())
  .sortByKey()
  .collect();
console.log(cities);
await sc.close();
