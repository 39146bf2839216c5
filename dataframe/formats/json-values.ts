// Finding the values of a JSON file, and parsing one without rounding its numbers.
import { type LineBatch, readLines, type TextOptions } from '../../mapreduce/input/lines.ts';
import type { InputFile, Segment } from '../../mapreduce/input/splits.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { LongNumber } from './shapes.ts';
import { MAX_RECORD_CHARACTERS } from './text-rows.ts';

export type Visit = (text: string, offset: () => number) => void;

/** Sixteen digits or an exponent, which a double might not keep, or a whole number written as `1.0`. */
const MAY_ROUND = /[:,[]\s*-?(?:[\d.]{16}|[\d.]+[eE]|\d+\.0+(?!\d))/;
const TOKENS = /"(?:[^"\\]|\\.)*"|(-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?|NaN|-?Infinity)/g;
/** Not JSON, but Python writes them. */
const NOT_FINITE = /NaN|Infinity/;
/** Marks a number that has been put in quotes. It is random, so no file holds it. */
const MARK = `${Math.random()}#`;

export function parseExactly(text: string): unknown {
  // The text is first parsed as it stands, since quoting a number could make bad JSON good.
  const value: unknown = JSON.parse(
    NOT_FINITE.test(text)
      ? text.replace(TOKENS, (token, number?: string) =>
          number && NOT_FINITE.test(number) ? 'null' : token,
        )
      : text,
  );
  if (!MAY_ROUND.test(text) && !NOT_FINITE.test(text)) return value;
  return JSON.parse(
    text.replace(TOKENS, (token, number?: string) => (number ? `"${MARK}${number}"` : token)),
    (_, each) =>
      typeof each === 'string' && each.startsWith(MARK)
        ? new LongNumber(each.slice(MARK.length))
        : each,
  );
}

/** Whether a file is an array, or values that take several lines each. It cannot then be split. */
export function isDocument(firstLines: string[]): boolean {
  const lines = firstLines.map((line) => line.trimEnd()).filter((line) => line !== '');
  const first = lines[0]?.trimStart() ?? '';
  if (first.startsWith('[')) return true;
  // One line that is cut short does not make a file of whole lines a document.
  const whole = lines.filter((line) => line.startsWith('{') && line.endsWith('}')).length;
  return (
    first.startsWith('{') && !first.endsWith('}') && lines.length > 1 && 2 * whole < lines.length
  );
}

export async function eachLine(
  file: InputFile,
  piece: Segment,
  options: TextOptions,
  visit: Visit,
): Promise<void> {
  for await (const batch of readLines(file, piece, options)) {
    for (const [at, line] of batch.lines.entries()) visit(line, () => batch.offsetOf(at));
  }
}

const [QUOTE, BACKSLASH, COMMA, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [
  ...'"\\,[]{}',
].map((char) => char.charCodeAt(0));

/** The elements of a file's outermost arrays, and the values outside any. */
export async function eachValue(
  file: InputFile,
  options: TextOptions,
  visit: Visit,
): Promise<void> {
  let open: { text: string; offset: () => number } | undefined;
  let [depth, inArray, inString, isEscaped] = [0, false, false, false];
  const broken = (what: string): HyraxError =>
    new HyraxError(
      'EINVAL',
      `\`${file.path}': not valid JSON: ${what}. The file may be cut short; mend it, or write one object on each line`,
    );

  function take(batch: LineBatch): void {
    const { text } = batch;
    let start = 0;
    const end = (at: number): void => {
      if (open) visit(open.text + text.slice(start, at), open.offset);
      open = undefined;
    };
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (inString) {
        inString = isEscaped || code !== QUOTE;
        isEscaped = !isEscaped && code === BACKSLASH;
      } else if (
        depth === 0 &&
        (code === COMMA || code === CLOSE_ARRAY || (code === OPEN_ARRAY && !inArray))
      ) {
        end(at);
        if (code !== COMMA) inArray = code === OPEN_ARRAY;
      } else if (code > 0x20) {
        if (!open) [open, start] = [{ text: '', offset: () => batch.offsetAt(at) }, at];
        if (code === QUOTE) inString = true;
        else if (code === OPEN_OBJECT || code === OPEN_ARRAY) depth++;
        else if ((code === CLOSE_OBJECT || code === CLOSE_ARRAY) && depth > 0 && --depth === 0)
          end(at + 1);
      }
    }
    if (open) open.text += text.slice(start);
    if (open && open.text.length > MAX_RECORD_CHARACTERS)
      throw broken(`the value at byte ${open.offset()} does not end within 32 MiB`);
  }

  // An array may be one line of any length, so it is also taken in at its commas.
  for await (const batch of readLines(
    file,
    { file: 0, start: 0, end: file.size },
    { ...options, alsoCutAfter: ',' },
  ))
    take(batch);
  if (open && (depth > 0 || inString))
    throw broken(`the value at byte ${open.offset()} never ends`);
  if (inArray) throw broken('its array is never closed');
  if (open) visit(open.text, open.offset);
}
