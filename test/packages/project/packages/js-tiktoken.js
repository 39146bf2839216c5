import { connect } from 'hyrax';
import { Tiktoken } from 'js-tiktoken/lite';
import ranks from 'js-tiktoken/ranks/cl100k_base';

const encoding = new Tiktoken(ranks);

const sc = await connect();
console.log(
  await sc
    .textFile('file:data/reviews.txt')
    .map((line) => encoding.encode(line).length)
    .collect(),
);
await sc.close();
