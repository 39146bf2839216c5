import { extname } from 'node:path';
import { pipeline } from 'node:stream';
import { createGunzip, createInflate } from 'node:zlib';
import { codeOf, HyraxError, messageOf } from '../../protocol/errors.ts';
import { KiB } from '../../protocol/limits.ts';

/** Each piece costs a trip to the thread pool, so zlib's own 16 KiB is too little. */
const PIECE_BYTES = 256 * KiB;
const HOLE = 'something other than a member follows its end';

/** What Hadoop writes when it is told to compress and given no codec: gzip with a shorter header. */
const DEFLATE_NAME = /\.deflate$/i;

/** The name decides, because splits are planned before any byte is read. */
export function isGzipName(path: string): boolean {
  return /\.gz$/i.test(path) || DEFLATE_NAME.test(path);
}

/** The bytes of every member. `readFrom` gives the zipped bytes from an offset to their end. */
export async function* gunzip(
  path: string,
  readFrom: (offset: number) => AsyncIterable<Buffer>,
): AsyncGenerator<Buffer> {
  const unzipper = (DEFLATE_NAME.test(path) ? createInflate : createGunzip)({
    chunkSize: PIECE_BYTES,
  });
  try {
    // A failure on either side reaches us through the stream, which leaves the callback no work.
    yield* pipeline(readFrom(0), unzipper, () => {});
  } catch (error) {
    const code = codeOf(error);
    if (code === 'Z_BUF_ERROR') {
      const message = `\`${path}': the gzip data is cut short. Copy the file again from its source`;
      throw new HyraxError('EINVAL', message, { cause: error });
    }
    if (code === 'ERR_STREAM_PUSH_AFTER_EOF') throw invalid(path, HOLE);
    throw code?.startsWith('Z_') ? invalid(path, messageOf(error)) : error;
  }
  // Node takes a zero after a member for padding and stops there, whatever follows it.
  for await (const piece of readFrom(unzipper.bytesWritten)) {
    if (piece.some((byte) => byte !== 0)) throw invalid(path, HOLE);
  }
}

function invalid(path: string, reason: string): HyraxError {
  return new HyraxError(
    'EINVAL',
    `\`${path}': not valid gzip data (${reason}). Copy the file again from its source, or if it is plain text, take ${extname(path)} off its name`,
  );
}
