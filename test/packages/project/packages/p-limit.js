import { connect } from 'hyrax';
import pLimit from 'p-limit';

const limit = pLimit(2);

async function fetchUser(id) {
  const response = await fetch(`${process.env.API_URL}/users/${id}`);
  return response.json();
}

const sc = await connect();
const users = await sc
  .range(8)
  .mapPartitions((ids) => Promise.all([...ids].map((id) => limit(() => fetchUser(id)))))
  .collect();
console.log(users);
await sc.close();
