import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from 'hyrax';

const table = `${process.env.API_URL}/tables/${await (await fetch(`${process.env.API_URL}/tables`, { method: 'POST' })).json()}`;

async function insert(row) {
  await sleep(300);
  await fetch(table, { method: 'POST', body: JSON.stringify(row) });
}

const sc = await connect();
await sc.range(3, 1).foreachPartition((rows) => {
  // biome-ignore lint/nursery/noFloatingPromises: the mistake under test
  for (const row of rows) insert(row);
});
await sc.close();
console.log((await (await fetch(table)).json()).join());
