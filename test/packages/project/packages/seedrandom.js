import { connect } from 'hyrax';
import seedrandom from 'seedrandom';

const sc = await connect();
const groups = await sc
  .parallelize(['ann', 'bob', 'cyd', 'dee'])
  .map((user) => [user, seedrandom(`trial-7:${user}`)() < 0.5 ? 'control' : 'variant'])
  .collect();
console.log(groups);
await sc.close();
