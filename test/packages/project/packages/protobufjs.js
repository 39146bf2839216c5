import { connect } from 'hyrax';
import protobuf from 'protobufjs';

const { root } = protobuf.parse(
  'syntax = "proto3"; message Reading { string sensor = 1; int64 at = 2; }',
);
const Reading = root.lookupType('Reading');

const sc = await connect();
const readings = await sc
  .range(3)
  .map((n) => Reading.encode(Reading.create({ sensor: `s${n}`, at: 2 ** 40 + n })).finish())
  .repartition(2)
  .map((bytes) => Reading.toObject(Reading.decode(bytes), { longs: String }))
  .sortBy(({ sensor }) => sensor)
  .collect();
console.log(readings);
await sc.close();
