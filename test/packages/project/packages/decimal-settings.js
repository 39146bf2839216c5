import Decimal from 'decimal.js';
import { connect } from 'hyrax';
import { ORDERS, parseOrder } from '../lib/orders.js';

Decimal.set({ precision: 8, rounding: Decimal.ROUND_HALF_EVEN });
const rate = new Decimal('1.19');

const sc = await connect();
const prices = await sc
  .textFile(ORDERS)
  .map(parseOrder)
  .map(({ price }) => [new Decimal(price).toFixed(2), new Decimal(price).div(rate).toString()])
  .collect();
console.log(prices);
await sc.close();
