const { connect } = require('hyrax');
const moment = require('moment');
require('moment/locale/it');

moment.locale('it');

async function main() {
  const since = moment('2024-03-04');
  const sc = await connect();
  const days = await sc
    .textFile('file:data/orders.csv')
    .map((line) => moment(line.split(',')[4]))
    .filter((at) => at.isSameOrAfter(since))
    .map((at) => at.format('LLLL'))
    .collect();
  console.log(days);
  await sc.close();
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
