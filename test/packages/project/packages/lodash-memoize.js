import { connect } from 'hyrax';
import _ from 'lodash';

const label = _.template('<%= key %> has <%= size %> letters');
const keyOf = _.memoize((title) => _.kebabCase(_.deburr(title)));

const sc = await connect();
const labels = await sc
  .parallelize(['Crème Brûlée', 'Apple Pie', 'Crème Brûlée'])
  .map(keyOf)
  .map((key) => label({ key, size: key.length }))
  .collect();
console.log(labels);
await sc.close();
