import { raceJob } from '../harness/engine.ts';
import { digestOfBytes } from '../harness/evidence.ts';
import { GB, recordsFile } from '../harness/inputs.ts';
import type { Row } from '../harness/row.ts';
import { formatBytes } from '../report/figures.ts';

export const sort: Row = {
  name: 'sort',
  summary: 'sort 1 GB of 100-byte text records',
  run: (bench) =>
    raceJob(bench, {
      work: `Sort, ${formatBytes(GB * bench.scale)}`,
      program: 'sort',
      targets: { spark: 1 },
      input: (share) => recordsFile(GB * share),
      summarize: digestOfBytes,
    }),
};
