import { connect } from 'hyrax';

const sc = await connect();
const total = await sc.range(5).treeReduce((a, b) => a + b);
console.log(total);
await sc.close();
