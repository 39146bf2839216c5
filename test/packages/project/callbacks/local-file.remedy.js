import { readFileSync } from 'node:fs';
import { connect } from 'hyrax';

const sc = await connect();
const countries = sc.broadcast(JSON.parse(readFileSync('data/countries.json', 'utf8')));
console.log(
  await sc
    .parallelize(['Oslo'])
    .map((city) => countries.value[city])
    .first(),
);
await sc.close();
