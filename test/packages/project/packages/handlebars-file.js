import { readFileSync } from 'node:fs';
import Handlebars from 'handlebars';
import { connect } from 'hyrax';
import { ORDERS, parseOrder } from '../lib/orders.js';

const receipt = Handlebars.compile(readFileSync('data/receipt.hbs', 'utf8'));

const sc = await connect();
console.log(
  await sc
    .textFile(ORDERS)
    .map(parseOrder)
    .map((order) => receipt({ ...order, name: order.customer }))
    .collect(),
);
await sc.close();
