import Database from 'better-sqlite3';
import geoip from 'geoip-country';
import { connect } from 'hyrax';
import sharp from 'sharp';
import { get_encoding } from 'tiktoken';

const sc = await connect();
const answers = await sc
  .parallelize([4], 1)
  .mapPartitions(async ([width]) => [
    (
      await sharp({ create: { width, height: 2, channels: 3, background: 'red' } })
        .raw()
        .toBuffer()
    ).length,
    new Database(':memory:').prepare('select 6 * 7').pluck().get(),
    get_encoding('gpt2').encode('hello world').length,
    geoip.lookup('81.2.69.142').country,
  ])
  .collect();
console.log(answers.join());
await sc.close();
