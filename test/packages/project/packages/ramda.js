import { connect } from 'hyrax';
import * as R from 'ramda';
import { ORDERS, parseOrder } from '../lib/orders.js';

const tidy = R.pipe(
  R.pick(['customer', 'city', 'price']),
  R.evolve({ customer: R.toUpper, price: Number }),
);
const inOslo = R.propEq('Oslo', 'city');

const sc = await connect();
const orders = sc.textFile(ORDERS).map(parseOrder).map(tidy).filter(inOslo);
console.log(await orders.collect(), await orders.map(R.prop('price')).reduce(R.max));
await sc.close();
