import Big from 'big.js';
import { connect } from 'hyrax';
import { ORDERS, parseOrder } from '../lib/orders.js';

Big.DP = 4;
Big.RM = Big.roundDown;

const sc = await connect();
const thirds = await sc
  .textFile(ORDERS)
  .map(parseOrder)
  .map(({ price }) => new Big(price).div(3).toString())
  .collect();
console.log(thirds);
await sc.close();
