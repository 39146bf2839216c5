import dayjs from 'dayjs';
import Decimal from 'decimal.js';
import { connect } from 'hyrax';

const sc = await connect();
const [[, [{ price, day }]]] = await sc
  .parallelize(['0.1'])
  .map((text) => [
    'ann',
    { price: new Decimal(text).toString(), day: dayjs('2024-04-03').toDate() },
  ])
  .groupByKey()
  .collect();
console.log(new Decimal(price).plus('0.2').toString(), dayjs(day).format('D MMMM'));
await sc.close();
