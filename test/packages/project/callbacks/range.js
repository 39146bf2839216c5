import { connect } from 'hyrax';

const sc = await connect();
console.log((await sc.range(10, 20).collect()).join());
await sc.close();
