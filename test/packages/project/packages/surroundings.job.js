import { defineJob } from 'hyrax';

export default defineJob({
  map(line, emit) {
    const [, , , price, at] = line.split(',');
    if (Number(price) < Number(process.env.MIN ?? 0)) return;
    emit(new Date(at).toLocaleDateString(undefined, { dateStyle: 'long' }), Number(price));
  },
  reduce(day, prices, emit) {
    emit(day, Math.max(...prices).toLocaleString());
  },
});
