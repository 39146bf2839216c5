import { faker } from '@faker-js/faker/locale/en';
import { connect } from 'hyrax';

faker.seed(123);

const sc = await connect();
const emails = sc.parallelize(Array.from({ length: 6 }, () => faker.internet.email()));
console.log(await emails.collect());
await sc.close();
