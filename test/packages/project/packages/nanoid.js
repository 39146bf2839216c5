import { connect } from 'hyrax';
import { customAlphabet, nanoid } from 'nanoid';

const ticket = customAlphabet('0123456789ABCDEF', 16);
const batch = nanoid();

const sc = await connect();
const tickets = await sc
  .range(200, 4)
  .map(() => ({ batch, id: nanoid(), ticket: ticket() }))
  .collect();
for (const field of ['batch', 'id', 'ticket']) {
  console.log(field, new Set(tickets.map((row) => row[field])).size);
}
console.log(tickets.every((row) => row.batch === batch));
await sc.close();
