import { connect } from 'hyrax';
import * as ss from 'simple-statistics';
import { ORDERS, parseOrder } from '../lib/orders.js';

const trend = ss.linearRegressionLine(
  ss.linearRegression([
    [0, 1],
    [10, 12],
    [20, 25],
  ]),
);

const sc = await connect();
const cities = await sc
  .textFile(ORDERS)
  .map(parseOrder)
  .map(({ city, price }) => [city, Number(price)])
  .groupByKey()
  .mapValues((prices) => [ss.median(prices), trend(ss.mean(prices))])
  .sortByKey()
  .collect();
console.log(cities);
await sc.close();
