import { connect } from 'hyrax';
import { all, create } from 'mathjs';

const math = create(all, { number: 'BigNumber', precision: 20 });
math.import({ double: (x) => math.multiply(x, 2) });
const formula = math.compile('double(x) / 3 + 0.1');

const sc = await connect();
console.log(
  await sc
    .parallelize([1, 2, 10])
    .map((x) => formula.evaluate({ x: math.bignumber(x) }).toString())
    .collect(),
);
await sc.close();
