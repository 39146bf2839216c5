// The records that start in one piece of a CSV file. The last may end far beyond it.
import { type LineBatch, readLines, type TextOptions } from '../../mapreduce/input/lines.ts';
import type { InputFile } from '../../mapreduce/input/splits.ts';
import { HyraxError } from '../../protocol/errors.ts';
import type { CsvHead } from './csv-head.ts';
import { CsvRecord, isOpenAfter } from './csv-tokens.ts';
import type { TextPiece } from './table-file.ts';
import { MAX_RECORD_CHARACTERS } from './text-rows.ts';

export interface CsvPiece {
  file: InputFile;
  piece: TextPiece;
  head: CsvHead;
  options: TextOptions;
}

/** The batches of a piece's lines, each with the index of its first line below the header. */
export async function* bodyOf({
  file,
  piece,
  head,
  options,
}: CsvPiece): AsyncGenerator<[LineBatch, number]> {
  let above = piece.start === 0 ? head.lines : 0;
  for await (const batch of readLines(file, piece, options)) {
    if (above < batch.lines.length) yield [batch, above];
    above = Math.max(0, above - batch.lines.length);
  }
}

/** Whether a quoted field is open at the piece's end: if none was at its start, and if one was. */
export async function traceQuotes(csv: CsvPiece): Promise<[boolean, boolean]> {
  let [fromClosed, fromOpen] = [false, true];
  for await (const [{ lines }, first] of bodyOf(csv)) {
    for (let at = first; at < lines.length; at++) {
      const next = isOpenAfter(lines[at], fromClosed, csv.head);
      fromOpen = fromOpen === fromClosed ? next : isOpenAfter(lines[at], fromOpen, csv.head);
      fromClosed = next;
    }
  }
  return [fromClosed, fromOpen];
}

type Visit = (record: CsvRecord, text: string, offset: () => number) => void;

export async function eachRecord(csv: CsvPiece, visit: Visit): Promise<void> {
  const { file, piece, head, options } = csv;
  let isInEarlierRecord = piece.startsQuoted === true;
  let open:
    | { record: CsvRecord; text: string; lines: number; lineBreak: string; offset: () => number }
    | undefined;
  const unclosed = (offset: number): HyraxError =>
    new HyraxError(
      'EINVAL',
      `\`${file.path}': a quote in the record at byte ${offset} is never closed. Mend it, or if quotes are plain text in this file, set the option quote to ''`,
    );

  function take(batch: LineBatch, at: number): void {
    const line = batch.lines[at];
    if (isInEarlierRecord) {
      isInEarlierRecord = isOpenAfter(line, true, head);
      return;
    }
    const record = open?.record ?? new CsvRecord(head);
    const text = open ? open.text + open.lineBreak + line : line;
    const offset = open?.offset ?? (() => batch.offsetOf(at));
    record.add(line, open?.lineBreak ?? '');
    if (text.length > MAX_RECORD_CHARACTERS) throw unclosed(offset());
    open = record.isOpen
      ? { record, text, lines: (open?.lines ?? 0) + 1, lineBreak: batch.breakAfter(at), offset }
      : undefined;
    if (!open) visit(record, text, offset);
  }

  for await (const [batch, first] of bodyOf(csv)) {
    for (let at = first; at < batch.lines.length; at++) take(batch, at);
  }
  if (open && piece.end < file.size) {
    for await (const batch of readLines(
      file,
      { ...piece, start: piece.end, end: file.size },
      options,
    )) {
      for (let at = 0; open && at < batch.lines.length; at++) take(batch, at);
      if (!open) break;
    }
  }
  if (!open) return;
  // A last line that is cut short loses one row. Anything longer has swallowed others.
  if (open.lines > 1) throw unclosed(open.offset());
  open.record.fault = 'the file ends inside a quoted field';
  visit(open.record, open.text, open.offset);
}
