// Records that end at a delimiter of the user's, found as `split` finds them: from left to right.
//
// A delimiter may overlap itself, as '\n\n' does in '\n\n\n'. Whether a match there ends a record
// depends on bytes any distance before it. But a match that no earlier one overlaps, called clear
// here, always ends one. So a segment's records run from the first clear match at or after its start
// to the first clear match at or after its end.
import { constants } from 'node:buffer';
import { formatSize } from '../../base/units.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { ByteSink } from '../records/bytes.ts';
import { BOM_BYTES } from './detection.ts';
import { type LineBatch, runDecoder } from './lines.ts';
import type { InputFile, Segment } from './splits.ts';
import { openText, type TextOptions } from './text-source.ts';

const MAX_CHARACTER_BYTES = 4;

export type RecordBatch = Pick<LineBatch, 'lines' | 'offsetOf'>;

type DelimitedOptions = TextOptions & { delimiter: string };
type Decode = ReturnType<typeof runDecoder>;

export async function* readDelimited(
  file: InputFile,
  segment: Segment,
  options: DelimitedOptions,
): AsyncGenerator<RecordBatch> {
  // Far enough back to see any match that overlaps the segment's first.
  const before = segment.start - options.delimiter.length * MAX_CHARACTER_BYTES;
  const bounds = { start: before < BOM_BYTES ? 0 : before, end: segment.end };
  const source = await openText(file, bounds, options);
  const { encoding, end } = source;
  const decode = noticingLineEnds(runDecoder(source, options), file, options);
  const delimiter = encoding.encode(options.delimiter);

  const held = new ByteSink();
  // These are all offsets in the file.
  let heldFrom = source.offset;
  let searchFrom = source.offset;
  let lastMatchEnd = 0;
  /** Unknown until the first clear match. */
  let recordStart = segment.start === 0 ? source.offset : undefined;
  const between = (from: number, to: number): Buffer =>
    held.bytes.subarray(from - heldFrom, to - heldFrom);

  /** Takes the records that the held bytes complete. */
  function scan(): RecordBatch & { isLast: boolean } {
    const bytes = held.written();
    const lines: string[] = [];
    const offsets: number[] = [];
    let isLast = false;
    while (!isLast) {
      const index = bytes.indexOf(delimiter, searchFrom - heldFrom);
      if (index < 0) break;
      const match = heldFrom + index;
      searchFrom = match + 1;
      if (match !== encoding.breaks.align(match)) continue;
      const isClear = match >= lastMatchEnd;
      lastMatchEnd = match + delimiter.length;
      if (recordStart === undefined) {
        if (isClear && match >= segment.start && match < end) recordStart = lastMatchEnd;
      } else if (match >= recordStart) {
        const record = between(recordStart, match);
        if (encoding.endsInsideCharacter?.(record)) continue;
        lines.push(decode({ bytes: record, offset: recordStart }));
        offsets.push(recordStart);
        recordStart = lastMatchEnd;
        isLast = isClear && match >= end;
      }
    }
    searchFrom = Math.max(searchFrom, heldFrom + bytes.length - delimiter.length + 1);
    isLast ||= recordStart === undefined && searchFrom >= end;
    return { lines, offsetOf: (index) => offsets[index], isLast };
  }

  for await (const piece of source.pieces) {
    held.append(piece, 0, piece.length);
    const batch = scan();
    yield batch;
    if (batch.isLast) return;
    const keepFrom = Math.min(recordStart ?? searchFrom, searchFrom);
    if (keepFrom > heldFrom) held.bytes.copyWithin(0, keepFrom - heldFrom, held.length);
    held.length -= keepFrom - heldFrom;
    heldFrom = keepFrom;
    if (held.length > constants.MAX_STRING_LENGTH) throw tooLong(file.path, heldFrom);
  }
  const offset = recordStart;
  const fileEnd = heldFrom + held.length;
  if (offset !== undefined && offset < fileEnd)
    yield { lines: [decode({ bytes: between(offset, fileEnd), offset })], offsetOf: () => offset };
}

/** A delimiter that is written with LF matches nothing in a file that has other line ends. */
function noticingLineEnds(decode: Decode, { path }: InputFile, options: DelimitedOptions): Decode {
  const { delimiter } = options;
  // A lone LF is chosen in order to keep CRs.
  if (delimiter === '\n' || !delimiter.includes('\n') || delimiter.includes('\r')) return decode;
  const spellings = ['\r\n', '\r'].map((lineEnd) => delimiter.replaceAll('\n', lineEnd));
  return (run) => {
    const record = decode(run);
    const found = spellings.find((spelling) => record.includes(spelling));
    if (found) {
      options.warn(
        'delimiter-line-ends',
        `\`${path}': the record at byte ${run.offset} holds ${JSON.stringify(found)}, which the delimiter ${JSON.stringify(delimiter)} does not match. If records end there, give that as the delimiter`,
      );
    }
    return record;
  };
}

function tooLong(path: string, offset: number): HyraxError {
  return new HyraxError(
    'ELIMIT',
    `\`${path}': the record at byte ${offset} is longer than ${formatSize(constants.MAX_STRING_LENGTH)}, the most that a string can hold. Check that the delimiter is the file's`,
  );
}
