import { raceJob } from '../harness/engine.ts';
import { digestOfLines } from '../harness/evidence.ts';
import { GB, textFile } from '../harness/inputs.ts';
import type { Row } from '../harness/row.ts';
import { formatBytes } from '../report/figures.ts';

export const wordCount: Row = {
  name: 'word-count',
  summary: 'count the words of 1 GB of text, on warm engines',
  run: (bench) =>
    raceJob(bench, {
      work: `Word count, ${formatBytes(GB * bench.scale)}`,
      program: 'word-count',
      targets: { spark: 1.3, pyspark: 3 },
      input: (share) => textFile(GB * share),
      summarize: digestOfLines,
    }),
};
