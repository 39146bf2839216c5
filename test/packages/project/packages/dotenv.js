import 'dotenv/config';
import { connect } from 'hyrax';

const sc = await connect();
const bills = await sc
  .parallelize([10, 250])
  .map((price) => {
    const { SHOP_NAME, TAX_RATE = 0 } = process.env;
    return `${SHOP_NAME}: ${price * Number(TAX_RATE)} in tax`;
  })
  .collect();
console.log(bills);
await sc.close();
