// Cutting CSV into fields, a line at a time. All that one line passes to the next is whether a
// quoted field is open, which is what lets a split start in the middle of a file.

export interface Dialect {
  delimiter: string;
  /** Empty if nothing is quoted. */
  quote: string;
  /** What comes before a quote inside a quoted field. */
  escape: string;
  /** Each delimiter is followed by spaces, which belong to no field. */
  isSpaced?: boolean;
}

export class CsvRecord {
  fields: string[] = [];
  /** Which fields were in quotes, if any was. */
  quoted: boolean[] | undefined;
  /** Whether a quoted field goes on in the next line. */
  isOpen = false;
  /** Whether any other reader of CSV would cut it the same way. */
  isRegular = true;
  fault: string | undefined;
  readonly #dialect: Dialect;

  /** With `isOpen`, it starts inside a quoted field. */
  constructor(dialect: Dialect, isOpen = false) {
    this.#dialect = dialect;
    if (isOpen) [this.fields, this.quoted, this.isOpen] = [[''], [true], true];
  }

  /** `lineBreak` is the one before this line, which belongs to an open field. */
  add(line: string, lineBreak: string): void {
    const { delimiter, quote, isSpaced } = this.#dialect;
    this.isRegular &&= !isSpaced;
    if (!this.isOpen && !isSpaced && !(quote && line.includes(quote))) {
      this.fields = line.split(delimiter);
      return;
    }
    this.quoted ??= [];
    let at = 0;
    if (this.isOpen) {
      this.isRegular = false;
      at = this.#readQuoted(line, 0, this.fields.pop() + lineBreak);
    }
    while (at >= 0) {
      let start = at;
      while (line[start] === ' ' && delimiter !== ' ') start++;
      if (line[start] === quote) {
        this.isRegular &&= start === at;
        at = this.#readQuoted(line, start + 1, '');
      } else {
        const end = line.indexOf(delimiter, at);
        const field = line.slice(isSpaced ? start : at, end < 0 ? undefined : end);
        this.isRegular &&= !field.includes(quote);
        this.fields.push(field);
        at = end < 0 ? -1 : end + delimiter.length;
      }
    }
  }

  /** Returns where the next field starts, or -1 at the end of the line. */
  #readQuoted(line: string, start: number, before: string): number {
    const { delimiter, quote, escape: mark } = this.#dialect;
    let value = before;
    let at = start;
    for (;;) {
      const close = line.indexOf(quote, at);
      const escaped =
        mark === quote ? (line[close + 1] === quote ? close : -1) : line.indexOf(mark, at);
      if (escaped >= 0 && (close < 0 ? mark !== quote : escaped <= close)) {
        const next = line[escaped + 1] ?? '';
        value += line.slice(at, escaped) + (next === quote || next === mark ? next : mark + next);
        at = escaped + 2;
        continue;
      }
      this.isOpen = close < 0;
      value += line.slice(at, this.isOpen ? undefined : close);
      (this.quoted as boolean[])[this.fields.length] = true;
      this.fields.push(value);
      if (this.isOpen) return -1;
      const end = line.indexOf(delimiter, close + 1);
      const after = line.slice(close + 1, end < 0 ? undefined : end);
      this.isRegular &&= after === '' && mark === quote;
      if (after.trim() !== '') {
        this.fault ??= `text follows a closing quote. If quotes are written \\", set the option escape to '\\\\'`;
      }
      return end < 0 ? -1 : end + delimiter.length;
    }
  }

  /** Its fields up to the last that holds anything. */
  get usedWidth(): number {
    return this.fields.findLastIndex((field) => field.trim() !== '') + 1;
  }
}

/** Whether a quoted field is open after a line. */
export function isOpenAfter(line: string, wasOpen: boolean, dialect: Dialect): boolean {
  if (!line.includes(dialect.quote)) return wasOpen;
  const record = new CsvRecord(dialect, wasOpen);
  record.add(line, '');
  return record.isOpen;
}
