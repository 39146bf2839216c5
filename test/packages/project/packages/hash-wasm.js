import { createXXHash64 } from 'hash-wasm';
import { connect } from 'hyrax';

const hasher = await createXXHash64();

const sc = await connect();
console.log(
  await sc
    .textFile('file:data/reviews.txt')
    .map((line) => hasher.init().update(line).digest())
    .collect(),
);
await sc.close();
