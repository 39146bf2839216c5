import dayjs from 'dayjs';
import quarterOfYear from 'dayjs/plugin/quarterOfYear.js';
import { defineJob } from 'hyrax';
import { z } from 'zod';

dayjs.extend(quarterOfYear);

const Row = z.tuple([
  z.string(),
  z.string(),
  z.string(),
  z.coerce.number().min(1),
  z.iso.datetime(),
]);

export default defineJob<string, number>({
  map(line, emit) {
    const { data } = Row.safeParse(line.split(','));
    if (data) emit(`Q${dayjs(data[4]).quarter()}`, 1);
  },
  combine: (a, b) => a + b,
});
