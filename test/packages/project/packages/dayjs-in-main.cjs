const dayjs = require('dayjs');
const { connect } = require('hyrax');

async function main() {
  dayjs.extend(require('dayjs/plugin/quarterOfYear'));
  dayjs.extend(require('dayjs/plugin/advancedFormat'));
  const sc = await connect();
  const quarters = await sc
    .textFile('file:data/orders.csv')
    .map((line) => [dayjs(line.split(',')[4]).startOf('quarter').format('YYYY [Q]Q'), 1])
    .reduceByKey((a, b) => a + b)
    .sortByKey()
    .collect();
  console.log(quarters);
  await sc.close();
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
