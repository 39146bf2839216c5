// For each word, the documents that have it, the one that uses it most first.
//   dfs run examples/inverted-index.ts DOCUMENTS STOP_WORDS OUTPUT
import { basename } from 'node:path';
import { connect } from 'hyrax';

const [documents, stopWordsPath, output] = process.argv.slice(2);
if (!output) {
  console.error('Usage: dfs run inverted-index.ts DOCUMENTS STOP_WORDS OUTPUT');
  process.exit(255);
}

const sc = await connect();

function wordsOf(text: string): string[] {
  return text.toLowerCase().match(/[\p{L}\p{M}\p{N}]+/gu) ?? [];
}

// Step one: a line for each document, with its name, a tab and its text.
await sc
  .wholeTextFiles(documents)
  .map(([path, text]) => `${basename(path)}\t${text.replace(/\s+/g, ' ')}`)
  .saveAsTextFile(`${output}/corpus`);

// Step two: the index. Each node gets the stop words once, however many tasks it runs.
const stopWords = sc.broadcast(
  new Set(await sc.textFile(stopWordsPath).flatMap(wordsOf).collect()),
);

await sc
  .textFile(`${output}/corpus`)
  .map((line) => line.split('\t'))
  .flatMap(([name, text]) => wordsOf(text).map((word) => ({ word, name })))
  .filter(({ word }) => !/^\d+$/.test(word) && !stopWords.value.has(word))
  .map(({ word, name }) => [[word, name], 1])
  .reduceByKey((a, b) => a + b)
  .map(([[word, name], count]) => [word, { name, count }])
  .groupByKey()
  .mapValues((uses) => uses.sort((a, b) => b.count - a.count || (a.name < b.name ? -1 : 1)))
  .sortByKey()
  .map(([word, uses]) => `${word}\t${uses.map(({ name, count }) => `${name}:${count}`).join(' ')}`)
  .saveAsTextFile(`${output}/index`);

await sc.close();
