import { connect } from 'hyrax';

async function insert(row) {
  throw new Error(`no room for row ${row}`);
}

const sc = await connect();
await sc.range(3, 1).foreachPartition((rows) => {
  // biome-ignore lint/nursery/noFloatingPromises: the mistake under test
  for (const row of rows) insert(row);
});
await sc.close();
