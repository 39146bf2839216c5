import { connect } from 'hyrax';
import { ORDERS, parseOrder } from '../lib/orders.js';

const money = new Intl.NumberFormat(undefined, { style: 'currency', currency: 'EUR' });
const day = new Intl.DateTimeFormat(undefined, { dateStyle: 'full', timeStyle: 'short' });
const { compare } = new Intl.Collator();

const sc = await connect();
console.log(
  await sc
    .textFile(ORDERS)
    .map(parseOrder)
    .map(({ price, at }) => `${money.format(price)} ${day.format(new Date(at))}`)
    .collect(),
);
console.log(
  await sc
    .parallelize([['Zebra', 'Äpfel', 'Birne']])
    .map((words) => words.toSorted(compare))
    .collect(),
);
await sc.close();
