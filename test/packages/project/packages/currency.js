import currency from 'currency.js';
import { connect } from 'hyrax';
import { ORDERS, parseOrder } from '../lib/orders.js';

const euro = (value) => currency(value, { symbol: '€', separator: '.', decimal: ',' });
const postage = euro(4.9);

const sc = await connect();
const bills = await sc
  .textFile(ORDERS)
  .map(parseOrder)
  .map(({ price }) => postage.add(Number(price)).format())
  .collect();
console.log(bills);
await sc.close();
