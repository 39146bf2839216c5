// From CSV records to a dataset's rows. Records are cut and checked here, where their positions are
// known, and DuckDB is given only what it cannot misread.

import { counted } from '../../base/units.ts';
import type { TextOptions } from '../../mapreduce/input/lines.ts';
import { HyraxError } from '../../protocol/errors.ts';
import type { BadLine } from '../options.ts';
import { literal, sameName } from '../sql/quoting.ts';
import { type Column, sparkNameOf, sqlOf } from '../sql/types.ts';
import { type CellReader, cellReader, type Notation } from './cells.ts';
import type { CsvHead } from './csv-head.ts';
import { bodyOf, type CsvPiece, eachRecord } from './csv-records.ts';
import { CsvRecord } from './csv-tokens.ts';
import { emptyProfile, observe, type Profile } from './profile.ts';
import type { TextPiece } from './table-file.ts';
import {
  type LineSink,
  type Loaded,
  lineBytesFor,
  type PieceReader,
  type TextFiles,
} from './text-rows.ts';

export interface CsvScan extends TextFiles, Notation {
  kind: 'csv';
  /** Files that are alike share a head. */
  heads: CsvHead[];
  headOf: number[];
  nullValue?: string;
  /** Absent until they have been inferred. A plain one needs no cell rewritten. */
  columns?: (Column & { isPlain: boolean })[];
}

/** For each field of the file. With a given schema, only `needsRewriting` is set. */
export type CsvFindings = Profile[];

export function csvPiece(scan: CsvScan, piece: TextPiece, options: TextOptions): CsvPiece {
  return {
    file: scan.files[piece.file],
    piece,
    head: scan.heads[scan.headOf[piece.file]],
    options,
  };
}

export class CsvReader implements PieceReader {
  readonly #scan: CsvScan;
  readonly #csv: CsvPiece;
  /** The dataset's column for each field, if it has one. */
  readonly #columns: (Column & { isPlain: boolean; read: CellReader })[];

  constructor(scan: CsvScan, piece: TextPiece, options: TextOptions) {
    this.#scan = scan;
    this.#csv = csvPiece(scan, piece, options);
    this.#columns = this.#csv.head.names.map((name) => {
      const column = scan.columns?.find((each) => sameName(each.name, name)) ?? {
        name,
        type: 'VARCHAR',
        isPlain: true,
      };
      return { ...column, read: cellReader(column.type, scan) as CellReader };
    });
  }

  async survey(
    onBad: (line: BadLine) => void,
  ): Promise<{ found: CsvFindings; rows: number; isRegular: boolean }> {
    const { file, head, piece } = this.#csv;
    const { hasSchema, dateOrder } = this.#scan;
    const found = head.names.map(emptyProfile);
    let rows = 0;
    // DuckDB's quote is one byte.
    let isRegular = !piece.startsQuoted && Buffer.byteLength(head.quote) <= 1;
    await eachRecord(this.#csv, (record, text, offset) => {
      const { fields } = record;
      const reason = isBlank(record) ? '' : this.#faultOf(record);
      if (reason) {
        this.#checkNoRowsWithin(text, offset());
        onBad({ file: file.path, offset: offset(), text, reason });
      }
      isRegular &&=
        reason === undefined &&
        record.isRegular &&
        fields.length === found.length &&
        text[0] !== '\ufeff';
      if (reason !== undefined) return;
      rows++;
      for (let at = 0; at < found.length; at++) {
        const isNull = this.#isNull(record, at);
        if (isNull) isRegular &&= fields[at] === '' && !record.quoted?.[at];
        else if (!hasSchema) observe(found[at], fields[at], dateOrder);
        else found[at].needsRewriting ||= this.#valueOf(record, at) !== fields[at];
      }
    });
    return { found, rows, isRegular };
  }

  async load(names: string[], out: LineSink): Promise<Loaded> {
    const { head, piece } = this.#csv;
    const places = names.map((name) =>
      this.#columns.findIndex((column) => sameName(column.name, name)),
    );
    const wanted = places.filter((at) => at >= 0);
    const items = places.map((at) => (at < 0 ? undefined : `c${at}`));
    const typed = (at: number): string =>
      `c${at}: ${literal(wanted.includes(at) ? sqlOf(this.#columns[at].type) : 'VARCHAR')}`;
    let longest = 0;
    const write = (line: string): void => {
      longest = Math.max(longest, line.length);
      out.add(line);
    };
    const from = (fields: string[], delimiter: string, quote: string): string => {
      const lineBytes = lineBytesFor(longest);
      return `read_csv(${literal(out.path)}, columns = {${fields}}, delim = ${literal(delimiter)}, quote = ${literal(quote)},
        escape = ${literal(quote)}, new_line = '\\n', header = false, auto_detect = false, allow_quoted_nulls = false,
        hive_partitioning = false, max_line_size = ${lineBytes}, buffer_size = ${2 * lineBytes})`;
    };

    if (piece.isRegular && wanted.every((at) => this.#columns[at].isPlain)) {
      for await (const [{ lines }, first] of bodyOf(this.#csv))
        write(lines.slice(first).join('\n'));
      return {
        from: from(
          head.names.map((_, at) => typed(at)),
          head.delimiter,
          head.quote,
        ),
        items,
      };
    }
    await eachRecord(this.#csv, (record) => {
      if (isBlank(record) || this.#faultOf(record)) return;
      // The first field keeps a row of nulls from being an empty line.
      let line = '_';
      for (const at of wanted) {
        const value = this.#valueOf(record, at);
        line += value === null ? ',' : `,"${value?.replaceAll('"', '""')}"`;
      }
      write(line);
    });
    return { from: from([`_: 'VARCHAR'`, ...wanted.map(typed)], ',', '"'), items };
  }

  /** A stray quote runs on to the next one, and the rows between would go as one bad line. */
  #checkNoRowsWithin(text: string, offset: number): void {
    const { file, head } = this.#csv;
    const lines = text.split(/\r\n?|\n/);
    const isRow = (line: string): boolean => {
      const record = new CsvRecord(head);
      record.add(line, '');
      const isRestOfField = record.fields.some(
        (field, at) => !record.quoted?.[at] && field.includes(head.quote),
      );
      return !isRestOfField && !record.isOpen && !isBlank(record) && !this.#faultOf(record);
    };
    if (!lines.slice(1).some(isRow)) return;
    throw new HyraxError(
      'EINVAL',
      `\`${file.path}': a quote in the record at byte ${offset} joins ${counted(lines.length, 'line')} into one that does not fit, and some of them look like rows. Mend it, or set the option quote to '' if quotes are plain text in this file, or escape to '\\\\' if they are written \\"`,
    );
  }

  #isNull({ fields, quoted }: CsvRecord, at: number): boolean {
    const cell = fields[at];
    return (
      (cell === '' || cell === this.#scan.nullValue) && (!quoted?.[at] || this.#csv.head.quotesAll)
    );
  }

  /** Undefined if it does not fit its column. */
  #valueOf(record: CsvRecord, at: number): string | null | undefined {
    if (this.#isNull(record, at)) return null;
    const { type, read } = this.#columns[at];
    if (type === 'VARCHAR') return record.fields[at];
    const cell = record.fields[at].trim();
    return cell === '' ? null : read(cell);
  }

  #faultOf(record: CsvRecord): string | undefined {
    const { fields, fault } = record;
    const { names, lines } = this.#csv.head;
    if (fault) return fault;
    if (
      fields.length < names.length ||
      (fields.length > names.length && record.usedWidth > names.length)
    ) {
      return `it has ${counted(fields.length, 'field')}, and the table has ${names.length}`;
    }
    const isHeader =
      lines > 0 &&
      names.length > 1 &&
      names.every((name, at) => fields[at].replace('\ufeff', '') === name);
    if (isHeader) return 'it repeats the header';
    const mismatch = this.#scan.hasSchema
      ? names.findIndex((_, at) => this.#valueOf(record, at) === undefined)
      : -1;
    if (mismatch < 0) return undefined;
    const { name, type } = this.#columns[mismatch];
    const cell = fields[mismatch];
    const mayBeNumber = /\d,\d/.test(cell) && !this.#scan.decimal;
    const remedy = mayBeNumber ? '. If it is a number, set the option decimal' : '';
    return `${JSON.stringify(cell.slice(0, 40))} does not fit ${name}, which is of type ${sparkNameOf(type)}${remedy}`;
  }
}

/** A spreadsheet saves an empty row as its delimiters. */
function isBlank({ fields, fault }: CsvRecord): boolean {
  return !fault && fields.every((field) => field.trim() === '');
}
