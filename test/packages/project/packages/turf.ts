import { booleanPointInPolygon } from '@turf/boolean-point-in-polygon';
import { distance } from '@turf/distance';
import { point, polygon } from '@turf/helpers';
import { connect } from 'hyrax';

const depot = point([10.75, 59.91]);
const area = polygon([
  [
    [10, 59],
    [12, 59],
    [12, 61],
    [10, 61],
    [10, 59],
  ],
]);

const sc = await connect();
const trips = await sc
  .parallelize([
    [10.2, 59.7],
    [12.5, 41.9],
    [11.1, 60.8],
  ])
  .map((place) => point(place))
  .filter((stop) => booleanPointInPolygon(stop, area))
  .map((stop) => distance(depot, stop).toFixed(2))
  .collect();
console.log(trips);
await sc.close();
