import 'dotenv/config';
import { connect } from 'hyrax';

const sc = await connect();
const five = sc.parallelize([5]);
console.log(await five.filter((n) => n > Number(process.env.MIN ?? 0)).count());
console.log(await five.map(() => process.env.SHOP_NAME).first());
console.log(await five.map(() => process.argv[2]).first());
await sc.close();
