import { format, parseISO, setDefaultOptions, startOfWeek } from 'date-fns';
import { es } from 'date-fns/locale';
import { connect } from 'hyrax';

setDefaultOptions({ locale: es, weekStartsOn: 1 });

const weekOf = (at: string): string => format(startOfWeek(parseISO(at)), 'PPPP');

const sc = await connect();
const weeks = await sc
  .textFile('file:data/orders.csv')
  .map((line) => weekOf(line.split(',')[4]))
  .collect();
console.log(weeks);
await sc.close();
