import { raceJob } from '../harness/engine.ts';
import { digestOfLines } from '../harness/evidence.ts';
import { documentsFile, MB } from '../harness/inputs.ts';
import type { Row } from '../harness/row.ts';
import { formatBytes } from '../report/figures.ts';

const BYTES = 250 * MB;

export const invertedIndex: Row = {
  name: 'inverted-index',
  summary: 'index 250 MB of documents, with tuple keys',
  run: (bench) =>
    raceJob(bench, {
      work: `Inverted index, ${formatBytes(BYTES * bench.scale)}`,
      program: 'inverted-index',
      targets: { spark: 1 },
      input: (share) => documentsFile(BYTES * share),
      summarize: digestOfLines,
    }),
};
