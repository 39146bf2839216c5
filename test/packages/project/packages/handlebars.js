import Handlebars from 'handlebars';
import { connect } from 'hyrax';
import { ORDERS, parseOrder } from '../lib/orders.js';

Handlebars.registerHelper('upper', (text) => text.toUpperCase());
Handlebars.registerPartial('address', 'to {{city}}');
const template = Handlebars.compile('{{upper customer}}: order {{id}} {{> address}}');

const sc = await connect();
console.log(
  await sc
    .textFile(ORDERS)
    .map(parseOrder)
    .map((order) => template(order))
    .collect(),
);
await sc.close();
