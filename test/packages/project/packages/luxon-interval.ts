import { connect } from 'hyrax';
import { DateTime, Duration, Interval } from 'luxon';

const spring = Interval.fromDateTimes(DateTime.local(2024, 3, 4), DateTime.local(2024, 6, 10));
const shipping = Duration.fromObject({ days: 3 });

const sc = await connect();
const due = await sc
  .textFile('file:data/orders.csv')
  .map((line) => DateTime.fromISO(line.split(',')[4]))
  .filter((at) => spring.contains(at))
  .map((at) => at.plus(shipping).toFormat('cccc, d LLLL HH:mm'))
  .collect();
console.log(due);
await sc.close();
