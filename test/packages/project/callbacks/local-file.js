import { readFileSync } from 'node:fs';
import { connect } from 'hyrax';

const sc = await connect();
const countryOf = (city) => JSON.parse(readFileSync('data/countries.json', 'utf8'))[city];
console.log(await sc.parallelize(['Oslo']).map(countryOf).first());
await sc.close();
