import nlp from 'compromise';
import { connect } from 'hyrax';

nlp.plugin({ words: { lamps: 'Product', chairs: 'Product', glasses: 'Product' } });

const sc = await connect();
const mentions = await sc
  .textFile('file:data/reviews.txt')
  .map((review) => {
    const doc = nlp(review);
    return [doc.people().text(), doc.match('#Product').text('normal')];
  })
  .collect();
console.log(mentions);
await sc.close();
