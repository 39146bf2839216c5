import { bin, bisector, rollups } from 'd3-array';
import { connect } from 'hyrax';

const bands = [
  { from: 0, name: 'cheap' },
  { from: 20, name: 'fair' },
  { from: 60, name: 'dear' },
];
const byStart = bisector((band) => band.from);
const histogram = bin().domain([0, 100]).thresholds(4);

const sc = await connect();
const summaries = await sc
  .parallelize([
    [3, 25, 70, 99],
    [1, 2, 61],
  ])
  .map((prices) => ({
    bins: histogram(prices).map((inBin) => inBin.length),
    bands: rollups(
      prices,
      (some) => some.length,
      (price) => bands[byStart.right(bands, price) - 1].name,
    ),
  }))
  .collect();
console.log(JSON.stringify(summaries));
await sc.close();
