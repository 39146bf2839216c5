// The files that one read names, and the driver's samples of them.
import { buffer } from 'node:stream/consumers';
import { readLines } from '../../mapreduce/input/lines.ts';
import { readInput } from '../../mapreduce/input/reading.ts';
import type { InputFile } from '../../mapreduce/input/splits.ts';
import type { Call } from '../../mapreduce/rdd/planning/call.ts';
import { KiB } from '../../protocol/limits.ts';
import type { TableFile } from '../formats/table-file.ts';
import type { CsvOptions } from '../options.ts';
import { sameName } from '../sql/quoting.ts';
import type { Sql } from '../sql/sql.ts';
import type { Column } from '../sql/types.ts';

export const FILES_AT_ONCE = 16;
const SAMPLE = { characters: 32 * KiB, lines: 1000 };

export interface ReadRequest {
  call: Call;
  sql: Sql;
  paths: string[];
  options: CsvOptions;
  schema: Column[] | undefined;
}

export interface FileSet extends ReadRequest {
  /** None is empty. */
  files: TableFile[];
  /** The columns that their `key=value` folders make. */
  folders: Column[];
}

/** The files' own columns and then those of the folders, which win where both have a name. */
export function allColumns({ folders }: FileSet, own: Column[]): Column[] {
  const all = [
    ...own.filter(({ name }) => !folders.some((folder) => sameName(folder.name, name))),
    ...folders,
  ];
  // DuckDB knows no table without a column.
  return all.length > 0
    ? all.map(({ name, type }) => ({ name, type }))
    : [{ name: '_c0', type: 'VARCHAR' }];
}

export function readBytes(
  { call }: ReadRequest,
  file: InputFile,
  start: number,
  end: number,
): Promise<Buffer> {
  return buffer(readInput(call.session.application.client, file, start, end));
}

/** The same lines however the file is cut into chunks. With `alsoCutAfter`, the last may be partial. */
export async function firstLines(
  { call, options }: ReadRequest,
  file: InputFile,
  alsoCutAfter?: ',',
): Promise<string[]> {
  const { client } = call.session.application;
  const { encoding, delimiter = '', skip = 0 } = options;
  // In steps, so that a look at the head does not ask for a whole chunk.
  async function* read(from: InputFile, start: number, end: number): AsyncGenerator<Buffer> {
    for (let at = start; at < end; at += 128 * KiB)
      yield* readInput(client, from, at, Math.min(end, at + 128 * KiB));
  }
  const lines: string[] = [];
  let [sampled, characters] = [0, 0];
  const whole = { file: 0, start: 0, end: file.size };
  let unfinished = '';
  for await (const batch of readLines(file, whole, {
    encoding,
    read,
    alsoCutAfter,
    warn: () => {},
  })) {
    const isCut = alsoCutAfter !== undefined && batch.text.endsWith(alsoCutAfter);
    const more = batch.lines.with(0, unfinished + batch.lines[0]);
    unfinished = isCut ? (more.pop() as string) : '';
    for (const line of more) {
      lines.push(line);
      if (lines.length <= skip || (sampled === 0 && isFiller(line, delimiter))) continue;
      sampled++;
      characters += line.length;
      if (sampled >= SAMPLE.lines || (characters >= SAMPLE.characters && sampled >= 5))
        return lines;
    }
    if (unfinished.length >= 32 * SAMPLE.characters) break;
  }
  return unfinished ? [...lines, unfinished] : lines;
}

/** However many such lines open a file, it is not empty unless they are all that it has. */
function isFiller(line: string, delimiter: string): boolean {
  return /^[\s,;|"]*$/.test(line.replaceAll(delimiter, ''));
}
