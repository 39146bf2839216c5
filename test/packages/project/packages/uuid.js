import { connect } from 'hyrax';
import { v4 as uuidv4, v5 as uuidv5, validate } from 'uuid';

const NAMESPACE = uuidv5('example.com', uuidv5.DNS);

const sc = await connect();
console.log(
  await sc
    .parallelize(['ann', 'bob'])
    .map((name) => uuidv5(name, NAMESPACE))
    .collect(),
);
console.log(
  await sc
    .range(200, 4)
    .map(() => uuidv4())
    .filter(validate)
    .distinct()
    .count(),
);
await sc.close();
