import { constants } from 'node:buffer';
import { formatSize } from '../../base/units.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { decodeWindows1252, ENCODING_OPTION, type Encoding, UTF_8 } from './encodings.ts';
import { type LineRun, lineRuns } from './line-runs.ts';
import type { InputFile, Segment } from './splits.ts';
import { openText, type TextOptions, type TextSource } from './text-source.ts';

export type { TextOptions };

export interface LineBatch {
  /** Slices of one string: a line that is kept keeps its whole batch alive. */
  lines: string[];
  /** Where a line starts in the file, or in its unzipped bytes. Slow: meant for error reports. */
  offsetOf(index: number): number;
  /** The lines with their breaks. */
  text: string;
  /** Where a character of `text` is, if only ASCII comes before it in its line. As slow. */
  offsetAt(position: number): number;
  /** Empty for a last line that has none. */
  breakAfter(index: number): string;
}

/**
 * The lines that start after a segment's start and up to its end, and a file's first line with
 * its first segment. That is Hadoop's rule: no segment needs the bytes just before it.
 */
export async function* readLines(
  file: InputFile,
  segment: Segment,
  options: TextOptions,
): AsyncGenerator<LineBatch> {
  yield* linesOf(await openText(file, segment, options), options);
}

/** The lines of a stream that has no name to go by and no byte-order mark, such as a pipe. */
export function linesOfStream(
  name: string,
  pieces: AsyncIterable<Buffer>,
  encoding: Encoding,
  warn: TextOptions['warn'] = () => {},
): AsyncGenerator<LineBatch> {
  const whole = { offset: 0, end: Number.POSITIVE_INFINITY, skipFirst: false };
  return linesOf({ path: name, pieces, encoding, ...whole }, { warn });
}

type DecodeOptions = Pick<TextOptions, 'encoding' | 'warn' | 'alsoCutAfter' | 'delimiter'>;

async function* linesOf(source: TextSource, options: DecodeOptions): AsyncGenerator<LineBatch> {
  const { alsoCutAfter: also } = options;
  const breaks = also ? source.encoding.breaks.alsoAfter(also) : source.encoding.breaks;
  const ending = new RegExp(`\\r\\n?|[\\n${also ?? ''}]`, 'g');
  const decode = runDecoder(source, options);
  for await (const run of lineRuns(source, breaks)) {
    const text = decode(run);
    let starts: number[] | undefined;
    let endings: RegExpExecArray[] | undefined;
    const offsetOf = (index: number): number => {
      starts ??= Array.from(breaks.lines(run.bytes), ({ at }) => at);
      return run.offset + starts[index];
    };
    const allEndings = (): RegExpExecArray[] => {
      endings ??= [...text.matchAll(ending)];
      return endings;
    };
    yield {
      text,
      lines: splitLines(text),
      offsetOf,
      breakAfter: (index) => allEndings()[index]?.[0] ?? '',
      offsetAt(position) {
        const before = allEndings().findLastIndex(({ index }) => index < position);
        const { index = 0, 0: mark = '' } = allEndings()[before] ?? {};
        return offsetOf(before + 1) + (position - index - mark.length) * breaks.unitBytes;
      },
    };
  }
}

/** A file as one string, decoded as its lines would be, with its line breaks. */
export async function readWholeText(file: InputFile, options: TextOptions): Promise<string> {
  const source = await openText(file, { start: 0, end: file.size }, options);
  const decode = runDecoder(source, options);
  let whole = '';
  for await (const run of lineRuns(source, source.encoding.breaks)) {
    const text = decode(run);
    if (whole.length + text.length > constants.MAX_STRING_LENGTH) {
      const limit = formatSize(constants.MAX_STRING_LENGTH);
      throw new HyraxError(
        'ELIMIT',
        `\`${file.path}': its text is longer than ${limit}, the most that a string can hold. Read it by line, with textFile`,
      );
    }
    whole += text;
  }
  return whole;
}

function splitLines(text: string): string[] {
  const lines = text.includes('\r') ? text.split(/\r\n?|\n/) : text.split('\n');
  if (lines[lines.length - 1] === '') lines.pop();
  return lines;
}

/** A run that is not valid is decoded line by line, so that no line's text depends on another's. */
export function runDecoder(
  { path, encoding }: TextSource,
  options: DecodeOptions,
): (run: LineRun) => string {
  // In Windows-1252 a delimiter beyond ASCII has other bytes, which were not looked for.
  const isStrict =
    options.encoding !== undefined ||
    encoding !== UTF_8 ||
    /\P{ASCII}/u.test(options.delimiter ?? '');
  let hasWarned = false;

  const decodeInvalid = (line: Buffer, offset: number): string => {
    const problem = `\`${path}': the line at byte ${offset} is not valid ${encoding.name}`;
    if (isStrict) {
      throw new HyraxError(
        'EINVAL',
        `${problem}. Mend the file, or name its true encoding with ${ENCODING_OPTION}`,
      );
    }
    if (!hasWarned) {
      options.warn(
        'not-utf-8',
        `${problem}, so such lines are read as windows-1252. To choose the encoding, set ${ENCODING_OPTION}`,
      );
      hasWarned = true;
    }
    return decodeWindows1252(line);
  };

  return ({ bytes, offset }) =>
    encoding.decode(bytes) ??
    Array.from(
      encoding.breaks.lines(bytes),
      ({ at, line }) => encoding.decode(line) ?? decodeInvalid(line, offset + at),
    ).join('');
}
