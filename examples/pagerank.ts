// The ten pages of highest rank. Each line of the input is one link: a page, white space, its target.
//   dfs run examples/pagerank.ts LINKS [ROUNDS]
import { connect } from 'hyrax';

const DAMPING = 0.85;
const PARTITIONS = 4;

const [path, rounds = '10'] = process.argv.slice(2);
if (!path || !/^\d+$/.test(rounds)) {
  console.error('Usage: dfs run pagerank.ts LINKS [ROUNDS]');
  process.exit(255);
}

const sc = await connect();

const edges = sc
  .textFile(path)
  .map((line) => line.trim().split(/\s+/))
  .filter((words) => words.length === 2)
  .map(([page, target]) => [page, target])
  .distinct();

// Links and ranks are partitioned alike, so the joins below move nothing.
const links = edges.groupByKey(PARTITIONS).cache();
const pages = edges.keys().union(edges.values()).distinct();
const nothingYet = pages
  .map((page) => [page, 0])
  .partitionBy(PARTITIONS)
  .cache();

let ranks = nothingYet.mapValues(() => 1);
for (let round = 0; round < Number(rounds); round++) {
  ranks = links
    .join(ranks)
    .values()
    .flatMap(([targets, rank]) =>
      targets.map((target): [string, number] => [target, rank / targets.length]),
    )
    // A page that nothing links to keeps its place too.
    .union(nothingYet)
    .reduceByKey((a, b) => a + b, PARTITIONS)
    .mapValues((received) => 1 - DAMPING + DAMPING * received);
}

for (const [page, rank] of await ranks.top(10, ([, rank]) => rank)) {
  console.log(`${page}\t${rank.toFixed(4)}`);
}
await sc.close();
