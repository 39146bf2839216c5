import { connect } from 'hyrax';
import Papa from 'papaparse';

const sc = await connect();
const lines = await sc
  .textFile('file:data/orders.csv')
  .map((line) => Papa.parse(line, { dynamicTyping: true }).data[0])
  .filter((row) => row[3] > 1)
  .map((row) => Papa.unparse([row], { delimiter: ';', quotes: true }))
  .collect();
console.log(lines);
await sc.close();
