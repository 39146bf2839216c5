import { connect } from 'hyrax';

const sc = await connect();
const counts = [];
for (let day = 0; day < 6; day++) {
  const seen = new Set();
  const users = sc.parallelize(['ann', 'bob', 'ann', `x${day}`], 1);
  counts.push(await users.filter((user) => !seen.has(user) && !!seen.add(user)).count());
}
console.log(counts.join());
await sc.close();
