// Between an exported mapper and its reducer, a record is a line of printable ASCII:
//   key TAB place TAB value
// The key and the value are our own shuffle's bytes, escaped so that their order is kept. The place
// is the record's place in the input. So any system that sorts lines gives the reducer what we do.
import { ByteSink } from '../../records/bytes.ts';
import { describe } from '../../records/describe.ts';
import type { RecordOutput } from '../../shuffle/collectors.ts';
import type { Cursor } from '../../shuffle/runs.ts';
import { inputLines, type Output } from './standard-streams.ts';

/** `!` and a letter stand for a byte up to `!` itself; `~` and two hex digits for one from `~` up. */
const LOW = 0x21;
const HIGH = 0x7e;
const LETTERS = 0x40;

const ESCAPED = Array.from({ length: 256 }, (_, byte) => {
  if (byte <= LOW) return String.fromCharCode(LOW, LETTERS + byte);
  return byte >= HIGH ? `~${byte.toString(16)}` : String.fromCharCode(byte);
});

function escaped(bytes: Uint8Array, start: number, end: number): string {
  let text = '';
  for (let at = start; at < end; at++) text += ESCAPED[bytes[at]];
  return text;
}

function unescapeInto(sink: ByteSink, text: string): void {
  sink.reserve(text.length);
  for (let at = 0; at < text.length; at++) {
    let byte = text.charCodeAt(at);
    if (byte === LOW) {
      byte = text.charCodeAt(++at) - LETTERS;
    } else if (byte === HIGH) {
      byte = Number.parseInt(text.slice(at + 1, at + 3), 16);
      at += 2;
    }
    sink.bytes[sink.length++] = byte;
  }
}

/** Its count of digits, and then the digits. */
export function sortableNumber(value: number): string {
  const digits = value.toString(36);
  return digits.length.toString(36) + digits;
}

export class WireWriter implements RecordOutput {
  readonly #output: Output;
  readonly #place: string;
  #count = 0;

  constructor(output: Output, place: Buffer) {
    this.#output = output;
    this.#place = escaped(place, 0, place.length);
  }

  /** There is one bucket: the other system partitions. */
  moveTo(): void {}

  append(bytes: Uint8Array, keyStart: number, keyEnd: number, valueEnd: number): void {
    const place = this.#place + sortableNumber(this.#count++);
    this.#output.add(
      `${escaped(bytes, keyStart, keyEnd)}\t${place}\t${escaped(bytes, keyEnd, valueEnd)}`,
    );
  }
}

/** Reads the records on standard input. */
export class WireCursor implements Cursor {
  bytes: Buffer = Buffer.alloc(0);
  readonly keyStart = 0;
  keyEnd = 0;
  valueEnd = 0;
  /** What was wrong with the input, once that has been thrown. */
  fault: Error | undefined;
  readonly #lines = inputLines();
  readonly #sink = new ByteSink();
  #key = '';

  next(): boolean {
    const { done, value: line } = this.#lines.next();
    if (done) return false;
    const [key, , value, ...rest] = line.split('\t');
    if (!value || rest.length > 0 || !key.startsWith('!'))
      this.#fail(`The reducer was given ${describe(line)}, which its mapper did not print`);
    // Each key would be reduced in pieces, and the result would look right.
    if (key < this.#key)
      this.#fail("The reducer's input is not sorted. Sort it by its bytes, as LC_ALL=C sort does");
    this.#key = key;
    const sink = this.#sink;
    sink.length = 0;
    unescapeInto(sink, key);
    this.keyEnd = sink.length;
    unescapeInto(sink, value);
    this.valueEnd = sink.length;
    this.bytes = sink.bytes;
    return true;
  }

  close(): void {}

  #fail(message: string): never {
    this.fault = new Error(message);
    throw this.fault;
  }
}
