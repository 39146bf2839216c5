import dayjs from 'dayjs';
import { connect } from 'hyrax';

const sc = await connect();
sc.setup(async () => {
  const { default: duration } = await import('dayjs/plugin/duration.js');
  dayjs.extend(duration);
});
console.log(
  await sc
    .parallelize([61, 3725])
    .map((seconds) => dayjs.duration(seconds, 'seconds').format('HH:mm:ss'))
    .collect(),
);
await sc.close();
