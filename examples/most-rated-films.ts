// The ten films with the most ratings, from files shaped like u.data and u.item of MovieLens 100K.
//   dfs run examples/most-rated-films.ts RATINGS TITLES
import { connect } from 'hyrax';

const [ratings, titlesPath] = process.argv.slice(2);
if (!titlesPath) {
  console.error('Usage: dfs run most-rated-films.ts RATINGS TITLES');
  process.exit(255);
}

const sc = await connect();

// There are few titles, so a copy on each node is cheaper than a join.
const titles = sc.broadcast(
  await sc
    .textFile(titlesPath, { encoding: 'latin1' })
    .map((line) => line.split('|'))
    .map(([id, title]) => [id, title])
    .collectAsMap(),
);

const mostRated = await sc
  .textFile(ratings)
  .map((line) => [line.split('\t')[1], 1])
  .reduceByKey((a, b) => a + b)
  .sortBy(([, count]) => count, { ascending: false })
  .map(([id, count]) => `${count}\t${titles.value.get(id) ?? `film ${id}`}`)
  .take(10);

console.log(mostRated.join('\n'));
await sc.close();
