import { connect } from 'hyrax';

const sc = await connect();
console.log(await sc.range(5).reduce((a, b) => a + b));
await sc.close();
