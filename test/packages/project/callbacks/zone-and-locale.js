import { connect } from 'hyrax';

const sc = await connect();
console.log(
  await sc
    .parallelize(['2024-03-03T20:00:00Z'])
    .map((at) => new Date(at).getDate())
    .first(),
);
console.log(
  await sc
    .parallelize([1234.5])
    .map((n) => n.toLocaleString())
    .first(),
);
await sc.close();
