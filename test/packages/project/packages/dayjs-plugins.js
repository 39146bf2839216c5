import dayjs from 'dayjs';
import 'dayjs/locale/fr.js';
import customParseFormat from 'dayjs/plugin/customParseFormat.js';
import relativeTime from 'dayjs/plugin/relativeTime.js';
import { connect } from 'hyrax';

dayjs.extend(customParseFormat);
dayjs.extend(relativeTime);
dayjs.locale('fr');

const deadline = dayjs('2024-12-24');

const sc = await connect();
const dates = await sc
  .parallelize(['03/04/2024', '11/12/2024', '25/01/2024'])
  .map((text) => dayjs(text, 'DD/MM/YYYY'))
  .map((day) => `${day.format('dddd D MMMM')}, ${day.from(deadline)}`)
  .collect();
console.log(dates);
await sc.close();
