import { connect } from 'hyrax';
import { getEncoding } from 'js-tiktoken';
import pLimit from 'p-limit';
import { z } from 'zod';

const Greeting = z.object({ text: z.string() });
const number = new Intl.NumberFormat('en-US');
const encoding = getEncoding('gpt2');
const limit = pLimit(2);

const sc = await connect();
const answers = await sc
  .parallelize([{ text: 'hello world' }], 1)
  .mapPartitions(async ([greeting]) => [
    Greeting.parse(greeting).text,
    number.format(1234.5),
    encoding.encode(greeting.text).length,
    await limit(() => limit.concurrency),
  ])
  .collect();
console.log(answers.join(' '));
await sc.close();
