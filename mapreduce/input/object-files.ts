// A part that `saveAsObjectFile` wrote: a header, then frames of records. See docs/formats.md.
import { ByteReader } from '../../base/http/byte-reader.ts';
import { HyraxError, newerFormat } from '../../protocol/errors.ts';
import { FRAME_HEADER_BYTES } from '../shuffle/record-file.ts';
import type { Run } from '../shuffle/runs.ts';
import type { InputFile } from './splits.ts';

const MAGIC = 'HXOB';
const FORMAT_VERSION = 1;
const HEADER_BYTES = 8;

export function objectFileHeader(): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  header.write(MAGIC, 'latin1');
  header.writeUInt32BE(FORMAT_VERSION, MAGIC.length);
  return header;
}

/** Each frame of an object file, as a run of its own. */
export async function* objectFrames(
  { path, size }: InputFile,
  bytes: AsyncIterable<Buffer>,
): AsyncGenerator<Run> {
  const blame = (): Error => new HyraxError('ECORRUPT', `\`${path}': this object file is damaged`);
  const reader = new ByteReader(bytes);
  const header = await reader.read(Math.min(size, HEADER_BYTES));
  if (size < HEADER_BYTES || header.toString('latin1', 0, MAGIC.length) !== MAGIC) {
    throw new HyraxError(
      'EINVAL',
      `\`${path}': not written by saveAsObjectFile. Read it with textFile`,
    );
  }
  const version = header.readUInt32BE(MAGIC.length);
  if (version > FORMAT_VERSION) throw newerFormat(`\`${path}'`, version, FORMAT_VERSION);

  for (let left = size - HEADER_BYTES; left > 0; ) {
    if (left < FRAME_HEADER_BYTES) throw blame();
    const frameHeader = await reader.read(FRAME_HEADER_BYTES);
    const length = frameHeader.readUInt32BE(0);
    left -= FRAME_HEADER_BYTES + length;
    if (left < 0) throw blame();
    const source = Buffer.concat([frameHeader, await reader.read(length)]);
    yield { source, start: 0, end: source.length, blame };
  }
}
