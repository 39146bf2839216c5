// What the first lines of a CSV file say: its delimiter, and where its header is.
import { HyraxError } from '../../protocol/errors.ts';
import type { CsvOptions } from '../options.ts';
import { distinctNames } from '../sql/quoting.ts';
import { readNumber } from './cells.ts';
import { CsvRecord, type Dialect } from './csv-tokens.ts';

/** In a tie, a tab is the likeliest to be meant. */
const DELIMITERS = ['\t', ',', ';', '|'];
/** No text holds it, so each line is one field. */
const NO_DELIMITER = '\uffff';
const MAX_TITLE_RECORDS = 20;

export interface CsvHead extends Dialect {
  names: string[];
  /** The lines before the first row. */
  lines: number;
  /** Those among them that were taken for a title. */
  titles: string[];
  /** Every field is quoted, so `""` is the only way that it can write no value. */
  quotesAll: boolean;
}

interface Sampled {
  record: CsvRecord;
  /** The number of its first line, and of the line after it. */
  line: number;
  end: number;
}

interface Candidate {
  head: CsvHead;
  /** The records as wide as the header. */
  fitting: number;
  numericShare: number;
}

/** Undefined if the lines are all blank. `usual` is the delimiter of the dataset's first file. */
export function readHead(
  path: string,
  lines: string[],
  options: CsvOptions,
  usual?: string,
): CsvHead | undefined {
  const { quote = '"', escape: mark = quote, skip = 0 } = options;
  const declared = /^"?sep=(.)"?$/i.exec(lines[skip] ?? '')?.[1];
  const first = skip + Number(declared !== undefined);
  const read = (delimiter: string): Candidate | undefined =>
    readingWith({ delimiter, quote, escape: mark }, lines, first, options);
  const given = options.delimiter ?? declared;
  if (given !== undefined) return read(given)?.head;

  const candidates = DELIMITERS.flatMap((delimiter) => read(delimiter) ?? []).filter(
    ({ head }) => head.names.length > 1,
  );
  const better = (a: Candidate, b: Candidate): number =>
    b.fitting - a.fitting ||
    Number(b.head.delimiter === usual) - Number(a.head.delimiter === usual) ||
    b.numericShare - a.numericShare ||
    Number(b.head.delimiter === '\t') - Number(a.head.delimiter === '\t') ||
    b.head.names.length - a.head.names.length;
  const [best, next] = candidates.sort(better);
  if (next && better(best, next) === 0) {
    const [a, b] = [best, next].map(({ head }) => JSON.stringify(head.delimiter));
    throw new HyraxError(
      'EINVAL',
      `\`${path}': its fields may be separated by ${a} or by ${b}. Set the option delimiter`,
    );
  }
  const single = read(NO_DELIMITER);
  // Where few lines would be left as rows, what looked like a title is the header of one column.
  const isTable =
    best &&
    (best.head.titles.length === 0 ||
      best.fitting > 2 * best.head.titles.length ||
      2 * best.fitting > (single?.fitting ?? 0));
  return isTable ? best.head : single?.head;
}

function readingWith(
  dialect: Dialect,
  lines: string[],
  first: number,
  options: CsvOptions,
): Candidate | undefined {
  const records = recordsIn(lines, first, dialect).filter(({ record }) => record.usedWidth > 0);
  if (records.length === 0) return undefined;
  const { header = true } = options;
  const start = header && options.skip === undefined ? headerAmong(records) : 0;
  const table = records.slice(start).map(({ record }) => record);
  const [top] = table;
  // A spreadsheet may save empty columns at the right.
  const width = Math.min(top.fields.length, Math.max(...table.map(({ usedWidth }) => usedWidth)));
  const kept = header ? width : top.fields.length;
  const fitting = table.filter(
    ({ fields, usedWidth, fault }) => !fault && fields.length >= kept && usedWidth <= kept,
  );
  const cells = fitting.flatMap(({ fields }) => fields);
  const head = {
    ...dialect,
    isSpaced: header && kept > 1 && top.fields.slice(1, kept).every((name) => name.startsWith(' ')),
    names: distinctNames(top.fields.slice(0, kept).map((name) => (header ? name.trim() : ''))),
    lines: header ? records[start].end : records[start].line,
    titles: records.slice(0, start).map(({ line }) => lines[line]),
    quotesAll:
      table.length > 1 &&
      table.every(({ fields, quoted }) => fields.every((_, at) => quoted?.[at])),
  };
  return {
    head,
    fitting: fitting.length,
    numericShare: cells.filter(isNumeric).length / (cells.length || 1),
  };
}

/** The fields of the sampled rows. */
export function sampledRows(lines: string[], head: CsvHead): string[][] {
  return recordsIn(lines, head.lines, head).map(({ record }) => record.fields);
}

function recordsIn(lines: string[], first: number, dialect: Dialect): Sampled[] {
  const records: Sampled[] = [];
  for (let end = first; end < lines.length; ) {
    const [record, line] = [new CsvRecord(dialect), end];
    do record.add(lines[end++], '\n');
    while (record.isOpen && end < lines.length);
    records.push({ record, line, end });
  }
  return records;
}

/**
 * A title is narrower than the table, or stands apart above a blank line. What is taken for the
 * header below one must not look like a row, or a short header would be lost and a row with it.
 */
function headerAmong(records: Sampled[]): number {
  const counts = new Map<number, number>();
  for (const { record } of records)
    counts.set(record.usedWidth, (counts.get(record.usedWidth) ?? 0) + 1);
  const [[usual]] = [...counts].sort(([a, ofA], [b, ofB]) => ofB - ofA || b - a);
  const hasNumber = ({ record }: Sampled): boolean => record.fields.some(isNumeric);
  const widest = Math.max(...counts.keys());
  const wanted = Math.max(usual, Math.min(2, widest));
  const at = records
    .slice(0, MAX_TITLE_RECORDS)
    .findIndex(({ record }) => record.usedWidth >= wanted);
  if (at < 0) return 0;

  const [candidate, below] = records.slice(at);
  // Such as `Sales, March` above a table of two columns.
  const isProse = candidate.record.fields.some((field) => field.startsWith(' '));
  const standsApart =
    isProse &&
    below &&
    below.line > candidate.end &&
    !hasNumber(below) &&
    records[at + 2]?.line === below.end;
  if (standsApart && records.slice(at + 2).some(hasNumber) && below.record.usedWidth >= wanted)
    return at + 1;
  const above = records.slice(0, at);
  const isLone = ({ record }: Sampled): boolean => record.usedWidth === 1;
  const isRow = above.every(isLone) ? isNumeric(candidate.record.fields[0]) : hasNumber(candidate);
  if (!isRow) return at;
  return above.every(isLone) ? 0 : above.findIndex((each) => !isLone(each));
}

export function isNumeric(cell: string): boolean {
  return (readNumber(cell.trim(), '.', true) ?? readNumber(cell.trim(), ',', true)) !== undefined;
}
