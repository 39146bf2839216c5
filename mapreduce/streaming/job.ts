// A Streaming job as its tasks see it. Keys, values, lines and separators are strings of bytes:
// each character is one byte, so nothing is ever decoded, and strings sort as Hadoop's keys do.
import type { BlobId } from '../../protocol/jobs.ts';
import type { KeyFields } from './key-fields.ts';

export type Role = 'mapper' | 'combiner' | 'reducer';

/** A line's key ends at the separator after `fields` fields. With 0, it is all key and has no value. */
export interface LineFormat {
  separator: string;
  fields: number;
}

export interface ShippedFile {
  /** Its path in the working folder. */
  name: string;
  blob: BlobId;
  archive?: 'zip' | 'tar' | 'tar.gz';
}

export interface StreamingJob {
  /** A role with no program passes its input on, unless the job aggregates. */
  commands: Partial<Record<Role, string[]>>;
  aggregates: boolean;
  reducers: number;
  /** Set if each input line is a key and a value: their separator in the file, and for the mapper. */
  keyedInput?: { separator: string; mapperSeparator: string };
  mapOutput: LineFormat;
  /** A combiner is fed and read as a reducer is. */
  reduceInputSeparator: string;
  reduceOutput: LineFormat;
  outputSeparator: string;
  partitioner?: KeyFields;
  comparator?: KeyFields;
  exitIsFailure: boolean;
  reporterPrefix: string;
  /** Under their current names. */
  properties: [name: string, value: string][];
  env: [name: string, value: string][];
  files: ShippedFile[];
}

/** A key as it is sorted: by its rank under the comparator, and then by an aggregate's item. */
export type RankedKey = [rank: string, key: string, item: string];

export function bytesOf(text: string): string {
  return Buffer.from(text).toString('latin1');
}

/** For messages, and where Hadoop itself decodes. */
export function decoded(bytes: string): string {
  return Buffer.from(bytes, 'latin1').toString();
}

export function splitLine(line: string, { separator, fields }: LineFormat): [string, string] {
  let at = fields === 0 ? -1 : line.indexOf(separator);
  for (let field = 1; field < fields && at >= 0; field++)
    at = line.indexOf(separator, at + separator.length);
  return at < 0 ? [line, ''] : [line.slice(0, at), line.slice(at + separator.length)];
}
