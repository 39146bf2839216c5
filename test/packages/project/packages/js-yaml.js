import { connect } from 'hyrax';
import { dump, load } from 'js-yaml';

const sc = await connect();
const services = await sc
  .parallelize(['name: web\nports: [80, 443]', 'base: &b {cpu: 2}\nname: db\nlimits: *b'])
  .map((text) => dump({ ...load(text), checked: true }))
  .collect();
console.log(services);
await sc.close();
