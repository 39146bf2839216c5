import { connect } from 'hyrax';

const sc = await connect();
console.log((await sc.range({ start: 10, end: 20 }).collect()).join());
await sc.close();
