import { text } from 'node:stream/consumers';
import { raceJob } from '../harness/engine.ts';
import { edgesFile } from '../harness/inputs.ts';
import type { Row } from '../harness/row.ts';
import { formatCount } from '../report/figures.ts';

const EDGES = 5_000_000;

export const pageRank: Row = {
  name: 'pagerank',
  summary: '10 rounds of PageRank on 5 million cached edges',
  run: (bench) =>
    raceJob(bench, {
      work: `PageRank, ${formatCount(EDGES * bench.scale)} edges`,
      program: 'pagerank',
      targets: { spark: 1 },
      input: (share) => edgesFile(EDGES * share),
      summarize: ranksByPage,
    }),
};

async function ranksByPage(output: AsyncIterable<Buffer>): Promise<Float64Array> {
  const lines = (await text(output)).trimEnd().split('\n');
  const pairs = lines.map((line) => line.split('\t').map(Number));
  const ranks = new Float64Array(pairs.reduce((most, [page]) => Math.max(most, page), 0) + 1);
  // Added, so that a page which is there twice shows.
  for (const [page, rank] of pairs) ranks[page] += rank;
  return ranks;
}
