// Opening a CSV dataset: each file's head, where each split's first record starts, and one schema.

import { mapConcurrently } from '../../base/concurrency.ts';
import { counted } from '../../base/units.ts';
import { planSplits, type Split } from '../../mapreduce/input/splits.ts';
import { invalid } from '../../mapreduce/rdd/checks.ts';
import { cellReader, type Mark } from '../formats/cells.ts';
import { type CsvHead, isNumeric, readHead, sampledRows } from '../formats/csv-head.ts';
import type { CsvFindings, CsvScan } from '../formats/csv-rows.ts';
import { decimalOf, inferType } from '../formats/inference.ts';
import { emptyProfile, mergeProfile, observe, type Profile } from '../formats/profile.ts';
import type { TextPiece } from '../formats/table-file.ts';
import { suggestion } from '../sql/mistakes.ts';
import { distinctNames, folded, sameName } from '../sql/quoting.ts';
import { type Column, digitsOf, isFloat, sparkNameOf } from '../sql/types.ts';
import { allColumns, FILES_AT_ONCE, type FileSet, firstLines } from './file-set.ts';
import { checkNoneHidden } from './folders.ts';
import type { Source } from './source.ts';
import { runPass, survey, textSource } from './text.ts';

export async function csvSource(fileSet: FileSet): Promise<Source> {
  const { files, folders, options, schema, call } = fileSet;
  const found = await readHeads(fileSet);
  const heads = schema ? fitted(found, schema, fileSet) : found;
  for (const [at, head] of heads.entries()) checkNoneHidden(folders, files[at], head?.names ?? []);
  const distinct = [
    ...new Map(heads.flatMap((head) => (head ? [[JSON.stringify(head), head] as const] : []))),
  ];
  const keys = distinct.map(([key]) => key);
  const scan: CsvScan = {
    kind: 'csv',
    files,
    splits: piecesBelowHeaders(planSplits(files, { slots: call.session.application.slots }), heads),
    heads: distinct.map(([, head]) => head),
    headOf: heads.map((head) => keys.indexOf(JSON.stringify(head))),
    encoding: options.encoding,
    nullValue: options.nullValue,
    decimal: options.decimal ?? (schema && (await sampledDecimal(fileSet, heads, schema))),
    dateOrder: options.dateOrder,
    hasSchema: schema !== undefined,
    columns: schema?.map((column) => ({ ...column, isPlain: false })),
  };
  await traceQuotes(fileSet, scan);
  const profiles = mergeFindings(scan, await survey<CsvFindings>(fileSet, scan));

  const textReasons = new Map<string, string>();
  if (schema) {
    scan.columns = schema.map((column) => ({
      ...column,
      isPlain: !profiles.get(folded(column.name))?.profile.needsRewriting,
    }));
  } else {
    const all = [...profiles.values()];
    const delimiters = scan.heads.map(({ delimiter }) => delimiter);
    const shown = decimalOf(
      all.map(({ profile }) => profile),
      delimiters,
    );
    scan.decimal = options.decimal ?? shown ?? '.';
    scan.columns = all.map(({ name, profile }) => {
      if (options.inferSchema === false) return { name, type: 'VARCHAR', isPlain: true };
      const { type, isPlain, reason, warning } = inferType(profile, {
        given: options.decimal,
        shown,
        delimiters,
      });
      if (reason) textReasons.set(name, reason);
      if (warning)
        call.session.warn(
          `the column ${JSON.stringify(name)} of ${fileSet.paths.join(', ')} ${warning}`,
        );
      return { name, type, isPlain };
    });
  }
  return { ...textSource(fileSet, scan, allColumns(fileSet, scan.columns)), textReasons };
}

/** `bytes` is at least the length of all that is above the first row. */
type Head = (CsvHead & { bytes: number }) | undefined;

const YEAR = /^(19|20)\d\d$/;

async function readHeads(fileSet: FileSet): Promise<Head[]> {
  const { files, options, call } = fileSet;
  const headOf = async (at: number, usual?: string): Promise<Head> => {
    const { path } = files[at];
    const lines = await firstLines(fileSet, files[at]);
    const head = readHead(path, lines, options, usual);
    if (!head) return undefined;
    const { titles, names } = head;
    if (titles.length > 0) {
      const what = `${counted(titles.length, 'line')} above its header ${titles.length === 1 ? 'is' : 'are'} skipped as a title`;
      call.session.warn(
        `\`${path}': ${what}: ${JSON.stringify(titles[0].slice(0, 80))}. If that is wrong, set the option skip, or delimiter`,
        `title ${call.label}`,
      );
    }
    if (options.header === undefined && names.some((name) => isNumeric(name) && !YEAR.test(name))) {
      call.session.warn(
        `\`${path}': its first line is taken for the header, but holds numbers. If it is a row, set the option header to false`,
        `header ${call.label}`,
      );
    }
    // No encoding takes more than four bytes for a character, a line break's two, or its mark.
    const bytes =
      4 * lines.slice(0, head.lines).reduce((total, { length }) => total + length + 2, 1);
    return { ...head, titles: [], bytes };
  };
  if (files.length === 0) return [];
  const first = await headOf(0);
  return [
    first,
    ...(await mapConcurrently(files.slice(1), FILES_AT_ONCE, (_, at) =>
      headOf(at + 1, first?.delimiter),
    )),
  ];
}

/** A given schema picks columns by name. If it names them otherwise, it renames the first file's in order. */
function fitted(heads: Head[], schema: Column[], { options, folders, files }: FileSet): Head[] {
  const own = schema.filter((column) => !folders.includes(column));
  const unreadable = own.find(({ type }) => !cellReader(type, {}));
  if (unreadable) {
    throw invalid(
      `CSV cannot hold ${unreadable.name} as ${sparkNameOf(unreadable.type)}. Read it as a string, and cast that with withColumn`,
    );
  }
  const names = own.map(({ name }) => name);
  const placeIn = (head: Head, name: string): number =>
    head?.names.findIndex((each) => sameName(each, name)) ?? -1;
  const at = heads.findIndex(Boolean);
  const first = heads[at];
  if (!first || options.header === false) return heads.map((head) => head && { ...head, names });
  const missing = names.find((name) => heads.every((head) => placeIn(head, name) < 0));
  if (missing === undefined) return heads;
  if (
    first.names.length === names.length &&
    names.every((name, place) => [-1, place].includes(placeIn(first, name)))
  ) {
    return heads.map(
      (head) =>
        head && {
          ...head,
          names: distinctNames(head.names.map((name) => names[placeIn(first, name)] ?? '')),
        },
    );
  }
  throw invalid(
    `\`${files[at].path}': it has no column ${JSON.stringify(missing)}, which the schema names. ${suggestion(missing, first.names, 'columns')}`,
  );
}

/** With a schema, cells are checked as they are read, so the first rows must show the decimal mark. */
async function sampledDecimal(
  fileSet: FileSet,
  heads: Head[],
  schema: Column[],
): Promise<Mark | undefined> {
  const at = heads.findIndex(Boolean);
  const head = heads[at];
  if (!head) return undefined;
  const rows = sampledRows(await firstLines(fileSet, fileSet.files[at]), head);
  const profiles = head.names.flatMap((name, place) => {
    const type = schema.find((column) => sameName(column.name, name))?.type ?? 'VARCHAR';
    if (!isFloat(type) && !digitsOf(type)?.scale) return [];
    const profile = emptyProfile();
    for (const row of rows)
      if (isNumeric(row[place] ?? '')) observe(profile, row[place], undefined);
    return [profile];
  });
  return decimalOf(profiles, []);
}

/** A file's first piece is made to reach past its header, and a file of blank lines gets none. */
function piecesBelowHeaders(splits: Split[], heads: Head[]): TextPiece[][] {
  const firsts = new Map<number, TextPiece>();
  const keeps = (piece: TextPiece): boolean => {
    const head = heads[piece.file];
    if (piece.start === 0) firsts.set(piece.file, piece);
    if (!head || piece.start === 0 || piece.start >= head.bytes) return head !== undefined;
    (firsts.get(piece.file) as TextPiece).end = piece.end;
    return false;
  };
  return splits.map((split) => split.filter(keeps)).filter(({ length }) => length > 0);
}

/** Only the quotes since a file's start can tell whether a line begins a record. */
async function traceQuotes(fileSet: FileSet, scan: CsvScan): Promise<void> {
  if (fileSet.options.quote === '') return;
  const followed = scan.splits.flat().filter(({ file, end }) => end < scan.files[file].size);
  const traces = await runPass<[boolean, boolean]>(fileSet, {
    do: 'traceQuotes',
    scan: { ...scan, splits: followed.map((piece) => [piece]) },
  });
  let [isOpen, at] = [false, 0];
  for (const piece of scan.splits.flat()) {
    piece.startsQuoted = piece.start > 0 && isOpen;
    if (piece === followed[at]) isOpen = traces[at++][Number(piece.startsQuoted)];
  }
}

/** Columns are matched by name, and come in the order in which they are first met. */
function mergeFindings(
  scan: CsvScan,
  findings: CsvFindings[],
): Map<string, { name: string; profile: Profile }> {
  const merged = new Map<string, { name: string; profile: Profile }>();
  for (const [index, { file }] of scan.splits.flat().entries()) {
    for (const [at, name] of scan.heads[scan.headOf[file]].names.entries()) {
      const known = merged.get(folded(name)) ?? { name, profile: emptyProfile() };
      merged.set(folded(name), known);
      mergeProfile(known.profile, findings[index][at]);
    }
  }
  return merged;
}
