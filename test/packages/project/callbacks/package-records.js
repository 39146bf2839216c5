import dayjs from 'dayjs';
import Decimal from 'decimal.js';
import { connect } from 'hyrax';

const sc = await connect();
const [[, [{ price, day }]]] = await sc
  .parallelize(['0.1'])
  .map((text) => ['ann', { price: new Decimal(text), day: dayjs('2024-04-03') }])
  .groupByKey()
  .collect();
console.log(price.plus('0.2').toString(), day.format('D MMMM'));
await sc.close();
