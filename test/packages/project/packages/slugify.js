import { connect } from 'hyrax';
import slugify from 'slugify';

slugify.extend({ '☕': 'coffee' });

const sc = await connect();
console.log(
  await sc
    .parallelize(['Morning ☕ in Köln', 'Salt & Pepper'])
    .map((title) => slugify(title, { lower: true }))
    .collect(),
);
await sc.close();
