import axios from 'axios';
import { connect } from 'hyrax';

interface User {
  name: string;
  team: string;
}

const api = axios.create({ baseURL: process.env.API_URL, timeout: 60_000 });
api.interceptors.request.use((request) => {
  request.headers.set('x-team', 'billing');
  return request;
});

const sc = await connect();
console.log(
  await sc
    .range(6)
    .mapAsync(async (id) => (await api.get<User>(`/users/${id}`)).data)
    .collect(),
);
await sc.close();
