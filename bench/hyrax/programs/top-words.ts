import { connect } from 'hyrax';
import { countWords } from './word-count.ts';

const sc = await connect();
const top = await countWords(sc, `file:${process.argv[2]}`).top(5, ([, count]) => count);
console.log(top.map(([word, count]) => `${word}=${count}`).join(' '));
await sc.close();
