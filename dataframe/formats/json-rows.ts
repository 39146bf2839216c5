// From the values of a JSON file to a dataset's rows.
import type { TextOptions } from '../../mapreduce/input/lines.ts';
import { messageOf } from '../../protocol/errors.ts';
import type { BadLine } from '../options.ts';
import { quoted } from '../sql/quoting.ts';
import { eachLine, eachValue, parseExactly, type Visit } from './json-values.ts';
import { asWritten, isObject, readJson, rowWriter, TypeMismatch } from './json-writer.ts';
import { type KeyedColumn, type Shape, withValue } from './shapes.ts';
import type { TextPiece } from './table-file.ts';
import type { LineSink, Loaded, PieceReader, TextFiles } from './text-rows.ts';

export interface JsonScan extends TextFiles {
  kind: 'json';
  /** For each file: whether it is an array or the like, and not a value on each line. */
  isDocument: boolean[];
  /** Absent until they have been inferred. A plain one holds only what DuckDB reads as we do. */
  columns?: (KeyedColumn & { isPlain: boolean })[];
}

/** DuckDB refuses half a surrogate pair. */
const SURROGATE = /\\ud[89a-f]/i;
const KEY_END = /"\s*:/g;

export class JsonReader implements PieceReader {
  readonly #scan: JsonScan;
  readonly #piece: TextPiece;
  readonly #options: TextOptions;
  /** Throws for a row that does not fit a given schema. */
  readonly #check: ((row: unknown) => unknown) | undefined;

  constructor(scan: JsonScan, piece: TextPiece, options: TextOptions) {
    this.#scan = scan;
    this.#piece = piece;
    this.#options = options;
    this.#check = scan.hasSchema ? rowWriter(scan.columns ?? []) : undefined;
  }

  async survey(
    onBad: (line: BadLine) => void,
  ): Promise<{ found: Shape; rows: number; isRegular: boolean }> {
    const { path } = this.#scan.files[this.#piece.file];
    let found: Shape = null;
    let rows = 0;
    let isRegular = !this.#scan.isDocument[this.#piece.file];
    await this.#each((text, offset) => {
      const row = this.#rowOf(text);
      if (typeof row === 'string') {
        if (text.trim() !== '') onBad({ file: path, offset: offset(), text, reason: row });
        isRegular = false;
        return;
      }
      rows++;
      found = withValue(found, row);
      // DuckDB also refuses an object that has a key twice.
      isRegular &&= !SURROGATE.test(text) && (text.match(KEY_END)?.length ?? 0) === keysIn(row);
    });
    return { found, rows, isRegular };
  }

  async load(names: string[], out: LineSink): Promise<Loaded> {
    const wanted = (this.#scan.columns ?? []).filter(({ name }) => names.includes(name));
    const isPlain = this.#piece.isRegular && wanted.every((column) => column.isPlain);
    const write = rowWriter(wanted);
    let longest = 0;
    await this.#each((text) => {
      const row = isPlain ? undefined : this.#rowOf(text);
      if (typeof row === 'string') return;
      const line = row ? write(row) : text;
      longest = Math.max(longest, line.length);
      out.add(line);
    });
    const keys = isPlain ? wanted : asWritten(wanted);
    const places = names.map((name) => wanted.findIndex((column) => column.name === name));
    return {
      from: readJson(out.path, keys, longest),
      items: places.map((at) => (at < 0 ? undefined : quoted(keys[at].name))),
    };
  }

  #each(visit: Visit): Promise<void> {
    const file = this.#scan.files[this.#piece.file];
    return this.#scan.isDocument[this.#piece.file]
      ? eachValue(file, this.#options, visit)
      : eachLine(file, this.#piece, this.#options, visit);
  }

  /** The row, or why it is none. */
  #rowOf(text: string): object | string {
    try {
      const value = parseExactly(text);
      if (!isObject(value)) return 'it is not an object';
      this.#check?.(value);
      return value;
    } catch (error) {
      if (error instanceof TypeMismatch) return error.message;
      if (error instanceof SyntaxError) return `it is not valid JSON (${messageOf(error)})`;
      throw error;
    }
  }
}

function keysIn(value: unknown): number {
  if (typeof value !== 'object' || value === null) return 0;
  const values = Array.isArray(value) ? value : isObject(value) ? Object.values(value) : [];
  return values.reduce(
    (total: number, each) => total + keysIn(each),
    Array.isArray(value) ? 0 : values.length,
  );
}
