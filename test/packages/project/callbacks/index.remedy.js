import { connect } from 'hyrax';

const sc = await connect();
const rows = sc
  .parallelize(['name', 'ann', 'bob'])
  .zipWithIndex()
  .filter(([, i]) => i > 0)
  .keys();
console.log((await rows.collect()).join());
await sc.close();
