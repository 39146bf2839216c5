import { connect } from 'hyrax';

const sc = await connect();
console.log((await sc.parallelize(['10', '10', '10']).map(parseInt).collect()).join());
await sc.close();
