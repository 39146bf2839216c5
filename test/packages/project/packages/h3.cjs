const h3 = require('h3-js');
const { connect } = require('hyrax');

async function main() {
  const sc = await connect();
  const cells = await sc
    .parallelize([
      [59.91, 10.75],
      [59.912, 10.751],
      [41.9, 12.5],
    ])
    .map(([lat, lng]) => [h3.latLngToCell(lat, lng, 6), 1])
    .reduceByKey((a, b) => a + b)
    .sortByKey()
    .collect();
  console.log(cells);
  await sc.close();
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
