import { connect } from 'hyrax';
import { DateTime, Settings } from 'luxon';
import { ORDERS, parseOrder } from '../lib/orders.js';

Settings.defaultZone = 'America/Sao_Paulo';
Settings.defaultLocale = 'pt-BR';

const sc = await connect();
const days = await sc
  .textFile(ORDERS)
  .map(parseOrder)
  .map(({ at }) => DateTime.fromISO(at).toLocaleString(DateTime.DATETIME_FULL))
  .collect();
console.log(days);
await sc.close();
