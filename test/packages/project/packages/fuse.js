import Fuse from 'fuse.js';
import { connect } from 'hyrax';

const products = [{ title: 'Desk lamp' }, { title: 'Office chair' }, { title: 'Wine glass' }];
const fuse = new Fuse(products, { keys: ['title'], threshold: 0.4 });
fuse.add({ title: 'Bookshelf' });

const sc = await connect();
console.log(
  await sc
    .parallelize(['ofice chiar', 'bookshlef', 'zzz'])
    .map((query) => fuse.search(query)[0]?.item.title ?? null)
    .collect(),
);
await sc.close();
