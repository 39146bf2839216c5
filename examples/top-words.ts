// The commonest words of some text files.
//   dfs run examples/top-words.ts PATH [HOW_MANY]
import { connect } from 'hyrax';

const [path, howMany = '10'] = process.argv.slice(2);
if (!path || !/^\d+$/.test(howMany)) {
  console.error('Usage: dfs run top-words.ts PATH [HOW_MANY]');
  process.exit(255);
}

const sc = await connect();

const top = await sc
  .textFile(path)
  .flatMap((line) => line.split(' '))
  .filter((word) => word !== '')
  .map((word) => [word, 1])
  .reduceByKey((a, b) => a + b)
  .sortBy(([, count]) => count, { ascending: false })
  .take(Number(howMany));

for (const [word, count] of top) console.log(`${word}\t${count}`);
await sc.close();
