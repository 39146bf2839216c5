import { crc32 } from 'node:zlib';

const NEWLINE = 0x0a;
/** Sums of floating-point numbers differ in their last digits with the order of the terms. */
const TOLERANCE = 1e-9;

/** A summary of a run's output: a text that must be equal, or numbers that must be very close. */
export type Evidence = string | Float64Array;

export function disagreement(found: Evidence, wanted: Evidence): string | undefined {
  if (typeof found === 'string' || typeof wanted === 'string') {
    return found === wanted ? undefined : `"${found}" against "${wanted}"`;
  }
  if (found.length !== wanted.length) return `${found.length} numbers against ${wanted.length}`;
  const at = found.findIndex(
    (value, index) => !(Math.abs(value - wanted[index]) <= TOLERANCE * Math.abs(value)),
  );
  return at < 0 ? undefined : `number ${at} is ${found[at]} against ${wanted[at]}`;
}

export async function digestOfBytes(pieces: AsyncIterable<Buffer>): Promise<string> {
  let [bytes, crc] = [0, 0];
  for await (const piece of pieces) {
    bytes += piece.length;
    crc = crc32(piece, crc);
  }
  return `${bytes} bytes with CRC ${crc}`;
}

/** The same for the same lines in any order. */
export async function digestOfLines(pieces: AsyncIterable<Buffer>): Promise<string> {
  let [lines, bytes, sum, crc] = [0, 0, 0, 0];
  for await (const piece of pieces) {
    bytes += piece.length;
    let start = 0;
    for (let end = piece.indexOf(NEWLINE); end >= 0; end = piece.indexOf(NEWLINE, start)) {
      sum = (sum + crc32(piece.subarray(start, end + 1), crc)) % 2 ** 52;
      crc = 0;
      lines++;
      start = end + 1;
    }
    if (start < piece.length) crc = crc32(piece.subarray(start), crc);
  }
  return `${lines} lines of ${bytes} bytes whose CRCs sum to ${sum}`;
}
