require('../lib/money-settings.cjs');
const BigNumber = require('bignumber.js');
const { connect } = require('hyrax');

async function main() {
  const sc = await connect();
  const shares = await sc
    .parallelize(['2', '1000000000000000000000', '0.5'])
    .map((amount) => new BigNumber(amount).dividedBy(3).toFormat())
    .collect();
  console.log(shares);
  await sc.close();
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
