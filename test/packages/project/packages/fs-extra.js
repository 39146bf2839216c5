import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fs from 'fs-extra';
import { connect } from 'hyrax';
import { ORDERS, parseOrder } from '../lib/orders.js';

const countries = fs.readJsonSync('data/countries.json');

function sizeOnDisk(order) {
  const scratch = fs.mkdtempSync(join(tmpdir(), 'order-'));
  const file = join(scratch, countries[order.city], 'order.json');
  fs.outputJsonSync(file, order, { spaces: 2 });
  const { size } = fs.statSync(file);
  fs.removeSync(scratch);
  return [countries[order.city], size];
}

const sc = await connect();
console.log(await sc.textFile(ORDERS).map(parseOrder).map(sizeOnDisk).collect());
await sc.close();
