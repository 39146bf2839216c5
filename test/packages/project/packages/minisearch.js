import { connect } from 'hyrax';
import MiniSearch from 'minisearch';

const sc = await connect();
const reviews = await sc.textFile('file:data/reviews.txt').collect();

const index = new MiniSearch({ fields: ['text'], searchOptions: { prefix: true, fuzzy: 0.2 } });
index.addAll(reviews.map((text, id) => ({ id, text })));

const hits = await sc
  .parallelize(['lamp', 'delivry', 'the'])
  .map((query) => index.search(query).map(({ id }) => id))
  .collect();
console.log(hits);
await sc.close();
