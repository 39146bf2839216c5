import axios from 'axios';
import { connect } from 'hyrax';

interface User {
  name: string;
  team: string;
}

const sc = await connect();
const api = sc.perExecutor(() => {
  const client = axios.create({ baseURL: process.env.API_URL, timeout: 60_000 });
  client.interceptors.request.use((request) => {
    request.headers.set('x-team', 'billing');
    return request;
  });

  return client;
});
console.log(
  await sc
    .range(6)
    .mapAsync(async (id) => (await api.value.get<User>(`/users/${id}`)).data)
    .collect(),
);
await sc.close();
