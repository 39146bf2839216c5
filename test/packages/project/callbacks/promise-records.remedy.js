import { connect } from 'hyrax';

const score = async (n) => n / 2;

const sc = await connect();
const scores = sc.range(6).mapAsync((n) => score(n));
console.log(await scores.filter((s) => s > 1).count());
await sc.close();
