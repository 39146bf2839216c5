const { connect } = require('hyrax');
const config = require('../lib/config.cjs');

async function main() {
  const sc = await connect();
  console.log(
    await sc
      .parallelize([10, 250])
      .map((price) => `${config.shop}: ${config.withTax(price)}`)
      .collect(),
  );
  await sc.close();
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
