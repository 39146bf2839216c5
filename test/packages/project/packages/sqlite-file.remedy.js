import Database from 'better-sqlite3';
import { connect } from 'hyrax';
import { ORDERS, parseOrder } from '../lib/orders.js';

const db = new Database('postage.db');
db.exec(
  "create table if not exists postage as select 'Oslo' as city, 9 as cost union select 'Rome', 5",
);

const sc = await connect();
const image = sc.broadcast(db.serialize());
const costOf = sc.perExecutor(() =>
  new Database(image.value).prepare('select cost from postage where city = ?').pluck(),
);
console.log(
  await sc
    .textFile(ORDERS)
    .map(parseOrder)
    .map(({ city }) => costOf.value.get(city) ?? 0)
    .collect(),
);
await sc.close();
