import { connect } from 'hyrax';
import { get_encoding } from 'tiktoken';

const encoding = get_encoding('gpt2');

const sc = await connect();
console.log(
  await sc
    .textFile('file:data/reviews.txt')
    .map((line) => encoding.encode(line).length)
    .sum(),
);
encoding.free();
await sc.close();
