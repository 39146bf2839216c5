import { connect } from 'hyrax';

const sc = await connect();
const rows = sc.parallelize(['name', 'ann', 'bob']).filter((_line, i) => i > 0);
console.log((await rows.collect()).join());
await sc.close();
