import Database from 'better-sqlite3';
import { defineJob } from 'hyrax';

export default defineJob<string, number>({
  map(line, emit) {
    const [, , city, price] = line.split(',');
    emit(city, Number(price));
  },
  reduce(city, prices, emit) {
    const db = new Database(':memory:');
    const sum = db.prepare('select round(sum(value), 2) from json_each(?)').pluck();
    emit(city, sum.get(JSON.stringify([...prices])));
    db.close();
  },
});
