import dayjs from 'dayjs';
import customParseFormat from 'dayjs/plugin/customParseFormat.js';
import { connect } from 'hyrax';

dayjs.extend(customParseFormat);

const sc = await connect();
console.log(
  await sc
    .parallelize(['03/04/2024'])
    .map((text) => dayjs(text, 'DD/MM/YYYY').format('D MMMM'))
    .first(),
);
await sc.close();
