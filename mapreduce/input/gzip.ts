import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { codeOf, HyraxError, messageOf } from '../../protocol/errors.ts';
import { KiB } from '../../protocol/limits.ts';

/** Each piece costs a trip to the thread pool, so zlib's own 16 KiB is too little. */
const PIECE_BYTES = 256 * KiB;

/** The name decides, because splits are planned before any byte is read. */
export function isGzipName(path: string): boolean {
  return /\.gz$/i.test(path);
}

/** The bytes of every member. `path` only names the file in errors. */
export async function* gunzip(path: string, zipped: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  try {
    // A failure on either side reaches us through the stream, which leaves the callback no work.
    yield* pipeline(zipped, createGunzip({ chunkSize: PIECE_BYTES }), () => {});
  } catch (error) {
    if (!codeOf(error)?.startsWith('Z_')) throw error;
    const problem =
      codeOf(error) === 'Z_BUF_ERROR'
        ? 'the gzip data is cut short. Copy the file again from its source'
        : `not valid gzip data (${messageOf(error)}). Copy the file again from its source, or if it is plain text, take .gz off its name`;
    throw new HyraxError('EINVAL', `\`${path}': ${problem}`, { cause: error });
  }
}
