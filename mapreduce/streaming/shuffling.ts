// Where Hadoop sends a key and how it orders it, in the terms of our shuffle.
import { ByteSink } from '../records/bytes.ts';
import { writeKey } from '../records/keys.ts';
import { invert } from '../shuffle/collectors.ts';
import { itemOf } from './aggregate.ts';
import { bytesOf, decoded, type RankedKey, type StreamingJob } from './job.ts';
import { type KeyFields, piecesOf } from './key-fields.ts';

/** Just the key, unless a comparator ranks it or an aggregate wants its values in order. */
export type SortKey = string | RankedKey;

/** A record for an exchange whose route is `given`. */
export type Routed = [key: SortKey, value: string, reducer: number];

const DECIMAL = /^(-?)0*(\d*)(?:\.(\d*[1-9])?)?/;
const NOT_ASCII = /[\x80-\xff]/;
/** Java takes an encoded surrogate for one fault, and Node for three. */
const SURROGATE = /\xed[\xa0-\xbf][\x80-\xbf]?/g;

export function routed(job: StreamingJob, key: string, value: string, reducer: number): Routed {
  if (!job.comparator && !job.aggregates) return [key, value, reducer];
  const [item, rest] = job.aggregates ? itemOf(key, value) : ['', value];
  return [[job.comparator ? rankOf(key, job.comparator) : '', key, item], rest, reducer];
}

export function keyIn(sortKey: SortKey): string {
  return typeof sortKey === 'string' ? sortKey : sortKey[1];
}

export function reducerOf(key: string, { partitioner, reducers }: StreamingJob): number {
  if (reducers === 1) return 0;
  const hash = partitioner ? hashOfFields(key, partitioner) : hashOfBytes(key, 1);
  return (hash & 0x7fffffff) % reducers;
}

/** KeyFieldBasedPartitioner makes a Java string of the key first, which mends invalid UTF-8. */
function hashOfFields(key: string, fields: KeyFields): number {
  const isAscii = !NOT_ASCII.test(key);
  const text = isAscii ? key : decoded(key.replace(SURROGATE, '\xff'));
  let hash = 0;
  if (fields.ranges.length === 0) {
    for (let at = 0; at < text.length; at++) hash = (Math.imul(hash, 31) + text.charCodeAt(at)) | 0;
  }
  for (const piece of piecesOf(isAscii ? key : bytesOf(text), fields))
    hash = hashOfBytes(piece ?? '', hash);
  return hash;
}

function hashOfBytes(bytes: string, start: number): number {
  let hash = start;
  // Java's bytes are signed.
  for (let at = 0; at < bytes.length; at++)
    hash = (Math.imul(hash, 31) + ((bytes.charCodeAt(at) << 24) >> 24)) | 0;
  return hash;
}

const sink = new ByteSink();

/** Bytes whose plain order is the comparator's order, so that the shuffle calls no comparator. */
function rankOf(key: string, fields: KeyFields): string {
  sink.length = 0;
  for (const [index, piece] of piecesOf(key, fields).entries()) {
    const { numeric, reverse } = fields.ranges[index];
    const start = sink.length;
    // A missing field is `undefined`, which comes before all else.
    if (piece !== undefined && numeric) writeDecimal(piece);
    else writeKey(sink, piece);
    if (reverse) invert(sink.bytes, start, sink.length);
  }
  return sink.bytes.toString('latin1', 0, sink.length);
}

/** The number that the text starts with, to any number of digits. Text with none counts as zero. */
function writeDecimal(text: string): void {
  const [, minus, whole, fraction = ''] = DECIMAL.exec(text) as RegExpExecArray;
  const digits = whole + fraction;
  const isNegative = minus !== '' && digits !== '';
  writeKey(sink, !isNegative);
  const start = sink.length;
  writeKey(sink, whole.length);
  writeKey(sink, digits);
  if (isNegative) invert(sink.bytes, start, sink.length);
}
