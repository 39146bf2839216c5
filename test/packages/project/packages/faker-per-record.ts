import { fakerDE as faker } from '@faker-js/faker';
import { connect } from 'hyrax';

faker.setDefaultRefDate('2024-01-01T00:00:00Z');

function person(id: number) {
  faker.seed(id);
  return { id, name: faker.person.fullName(), joined: faker.date.past() };
}

const sc = await connect();
console.log(await sc.range(4).map(person).collect());
await sc.close();
