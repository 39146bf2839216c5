const { connect } = require('hyrax');
const _ = require('lodash');

_.mixin({
  initials: (name) =>
    _.words(name)
      .map((word) => word[0])
      .join(''),
});
_.templateSettings.interpolate = /{{([\s\S]+?)}}/g;

async function main() {
  const sc = await connect();
  const badges = await sc
    .parallelize(['Maria Lopez', 'John Smith'])
    .map((name) => _.template('{{ name }} ({{ short }})')({ name, short: _.initials(name) }))
    .collect();
  console.log(badges);
  await sc.close();
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
