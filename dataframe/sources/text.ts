// What CSV and JSON datasets share: one pass over every line before the first query, which settles
// the schema and counts the lines that do not fit.

import { counted } from '../../base/units.ts';
import { chunksOf } from '../../mapreduce/input/splits.ts';
import type { PhysicalPlan, PlanBuilder } from '../../mapreduce/plan/builder.ts';
import { invalid } from '../../mapreduce/rdd/checks.ts';
import { collectRecords } from '../../mapreduce/rdd/operations/results.ts';
import type { Survey } from '../formats/text-rows.ts';
import type { Column } from '../sql/types.ts';
import { type TextScan, tableNode, type Work } from '../work.ts';
import type { FileSet } from './file-set.ts';
import { filesPassing } from './folders.ts';
import type { Source } from './source.ts';

type Pass = Extract<Work, { scan: unknown }>;

/** Parquet, which shuffles are measured in, is about this much smaller than text. */
const TEXT_TO_PARQUET = 3;

function nodeOf(builder: PlanBuilder, pass: Pass): PhysicalPlan {
  const { files, splits } = pass.scan;
  const chunks = splits.map((split) => chunksOf(files, split));
  return builder.add(tableNode(pass, chunks), [], splits.length);
}

/** Gives one result for each piece, in order. */
export async function runPass<Result>({ call }: FileSet, pass: Pass): Promise<Result[]> {
  if (pass.scan.splits.length === 0) return [];
  return (await collectRecords(call, nodeOf(call.builder, pass))) as Result[];
}

/** Also notes in the scan which of its pieces are regular. */
export async function survey<Found>(fileSet: FileSet, scan: TextScan): Promise<Found[]> {
  const surveys = await runPass<Survey<Found>>(fileSet, { do: 'survey', scan });
  for (const [at, piece] of scan.splits.flat().entries()) piece.isRegular = surveys[at].isRegular;

  const first = surveys.find(({ firstBad }) => firstBad)?.firstBad;
  if (first) {
    const { call, options, paths } = fileSet;
    const count = surveys.reduce((total, { badLines }) => total + badLines, 0);
    const what = `${counted(count, 'line')} of ${paths.join(', ')} ${count === 1 ? 'does' : 'do'} not fit`;
    const example = `\`${first.file}', byte ${first.offset}: ${first.reason}: ${JSON.stringify(first.text)}`;
    if (options.strict)
      throw invalid(`${what}, and the option strict is set. The first is in ${example}`);
    if (surveys.every(({ rows }) => rows === 0) && !fileSet.schema) {
      throw invalid(
        `${paths.join(', ')} is malformed as ${scan.kind.toUpperCase()}: no line of it is a row. In ${example}`,
      );
    }
    call.session.warn(
      `${what}, and will be left out: see badLines, or set the option strict to fail instead. The first is in ${example}`,
    );
  }
  return surveys.map(({ found }) => found);
}

export function textSource(
  { sql, files, folders, paths }: FileSet,
  scan: TextScan,
  columns: Column[],
): Source {
  return {
    columns,
    badLines: (builder) => nodeOf(builder, { do: 'listBadLines', scan }),
    async scan(request) {
      const passing = await filesPassing(sql, files, folders, request.filters);
      const splits = scan.splits
        .map((split) => split.filter(({ file }) => passing.has(file)))
        .filter(({ length }) => length > 0);
      const bytes = splits.flat().reduce((total, { start, end }) => total + end - start, 0);
      return {
        origin: { ...scan, splits },
        partitions: Math.max(1, splits.length),
        chunks: splits.map((split) => chunksOf(files, split)),
        bytes: (bytes * Math.max(1, request.columns.length)) / columns.length / TEXT_TO_PARQUET,
        note: `scan ${scan.kind} ${paths.join(', ')}: ${request.columns.length} of ${counted(columns.length, 'column')}, ${passing.size} of ${counted(files.length, 'file')}`,
      };
    },
  };
}
