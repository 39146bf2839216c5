import { connect } from 'hyrax';
import seedrandom from 'seedrandom';

const random = seedrandom('42');
const fresh = seedrandom('42');
const first = [fresh(), fresh(), fresh()].join();

const sc = await connect();
const draws = sc.range(3, 1).map(() => random());
const same = [];
// More rounds than the cluster has executors, so that one of them is used again.
for (let round = 0; round < 4; round++) same.push((await draws.collect()).join() === first);
console.log(same.join());
await sc.close();
