import Decimal from 'decimal.js';
import { connect } from 'hyrax';

Decimal.set({ rounding: Decimal.ROUND_HALF_EVEN });

const sc = await connect();
console.log(
  await sc
    .parallelize(['2.345'])
    .map((text) => new Decimal(text).toFixed(2))
    .first(),
);
await sc.close();
