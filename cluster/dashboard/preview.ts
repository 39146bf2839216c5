// The start of a file, as text. Encodings are told apart as they are for a job's input.
import { constants, gunzipSync } from 'node:zlib';
import { bomLength } from '../../mapreduce/input/detection.ts';
import {
  decodeWindows1252,
  type Encoding,
  UNICODE_ENCODINGS,
  UTF_8,
} from '../../mapreduce/input/encodings.ts';
import { KiB } from '../../protocol/limits.ts';
import type { Preview } from '../../protocol/views.ts';

/** Gzip makes at most about a thousand times as much of it. */
export const PREVIEW_BYTES = 16 * KiB;
const DUMP = { bytes: 512, perLine: 16 };
/** Compressed or random bytes have about twice this share of control characters, or more. */
const BINARY_SHARE = 0.05;
const CONTROLS = /[^\P{Cc}\s]/gu;
const LONGEST_CHARACTER_BYTES = 4;

export function previewOf(head: Buffer, size: number): Preview {
  const unpacked = gunzipped(head);
  const bytes = (unpacked ?? head).subarray(0, PREVIEW_BYTES);
  const isWhole = head.length === size && (unpacked ?? head).length === bytes.length;
  const { format, text } = decoded(bytes, isWhole);
  if ((text.match(CONTROLS)?.length ?? 0) > text.length * BINARY_SHARE) {
    return { format: 'binary', text: dumpOf(head), isWhole: size <= DUMP.bytes };
  }
  return {
    format: unpacked ? `${format}, gzip` : format,
    text: text.replace(/\r\n?/g, '\n'),
    isWhole,
  };
}

function gunzipped(head: Buffer): Buffer | undefined {
  if (head.toString('hex', 0, 3) !== '1f8b08') return undefined;
  try {
    return gunzipSync(head, { finishFlush: constants.Z_SYNC_FLUSH });
  } catch {
    return undefined;
  }
}

function decoded(bytes: Buffer, isWhole: boolean): Pick<Preview, 'format' | 'text'> {
  const encoding: Encoding = UNICODE_ENCODINGS.find((one) => bomLength(bytes, one) > 0) ?? UTF_8;
  const body = bytes.subarray(bomLength(bytes, encoding));
  // The cut may have gone through a character.
  for (let cut = 0; cut < (isWhole ? 1 : LONGEST_CHARACTER_BYTES); cut++) {
    const text = encoding.decode(body.subarray(0, body.length - cut));
    if (text !== undefined) return { format: encoding.name, text };
  }
  const lines = body
    .toString('latin1')
    .split('\n')
    .map((line) => Buffer.from(line, 'latin1'));
  const text = lines.map((line) => UTF_8.decode(line) ?? decodeWindows1252(line)).join('\n');
  return { format: 'windows-1252', text };
}

function dumpOf(head: Buffer): string {
  const lines: string[] = [];
  for (let at = 0; at < Math.min(head.length, DUMP.bytes); at += DUMP.perLine) {
    const row = head.subarray(at, at + DUMP.perLine);
    const hex = row
      .toString('hex')
      .replace(/../g, '$& ')
      .padEnd(3 * DUMP.perLine);
    const letters = row.toString('latin1').replace(/[^ -~]/g, '.');
    lines.push(`${at.toString(16).padStart(6, '0')}  ${hex} ${letters}`);
  }
  return lines.join('\n');
}
