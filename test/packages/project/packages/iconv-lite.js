import { connect } from 'hyrax';
import iconv from 'iconv-lite';

const messages = [
  ['win1251', iconv.encode('Привет', 'win1251')],
  ['Shift_JIS', iconv.encode('こんにちは', 'Shift_JIS')],
];

const sc = await connect();
console.log(
  await sc
    .parallelize(messages)
    .map(([encoding, bytes]) => iconv.decode(bytes, encoding))
    .collect(),
);
await sc.close();
