import axios from 'axios';
import { connect } from 'hyrax';

axios.defaults.baseURL = process.env.API_URL;

// Were this run again, the rows would go to another table.
const { data: table } = await axios.post('/tables');

const sc = await connect();
await sc.range(6).foreach(async (id) => {
  await axios.post(`/tables/${table}`, { id });
});
const { data: rows } = await axios.get(`/tables/${table}`);
console.log(rows.map(({ id }) => id).sort());
await sc.close();
