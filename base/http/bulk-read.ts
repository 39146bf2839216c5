// Reading a long reply at the speed of a disk. node:http hands over each 64 KiB in a new buffer,
// twice, and collecting those costs more than all the rest. Here the kernel fills the final buffers.
import { connect, isIP, type OnReadOpts, type Socket } from 'node:net';
import { connect as connectSecurely } from 'node:tls';
import { KiB, TRANSFER_IDLE_MS } from '../../protocol/limits.ts';
import { timedOut, unreachable, watchForSilence } from './http-client.ts';
import { lookup } from './lookup.ts';

const HEAD_BYTES = 4 * KiB;
/** Filled buffers that may wait for their reader. */
const WAITING_PIECES = 4;

export interface BulkRequest {
  path: string;
  token: string;
  /** The body, as it is to be cut up. None may be 0. */
  lengths: number[];
  idleMs?: number;
}

/** Cuts a body into buffers of given lengths, and says where its next bytes belong. */
class ReceiveBuffers {
  readonly filled: Buffer[] = [];
  readonly #lengths: number[];
  #piece: Buffer = Buffer.alloc(0);
  #at = 0;

  constructor(lengths: number[]) {
    this.#lengths = lengths.toReversed();
  }

  room(): Buffer {
    if (this.#at === this.#piece.length) {
      this.#piece = Buffer.allocUnsafe(this.#lengths.pop() ?? HEAD_BYTES);
      this.#at = 0;
    }
    return this.#piece.subarray(this.#at);
  }

  advance(bytes: number): void {
    this.#at += bytes;
    if (this.#at === this.#piece.length) this.filled.push(this.#piece);
  }

  copy(bytes: Buffer): void {
    for (let at = 0; at < bytes.length; ) {
      const copied = bytes.copy(this.room(), 0, at);
      this.advance(copied);
      at += copied;
    }
  }
}

/**
 * The body of a GET, over a connection of its own. Yields nothing if the answer is not a 200, and
 * `send` will then tell why.
 */
export async function* bulkRead(url: string, request: BulkRequest): AsyncGenerator<Buffer> {
  const { path, token, lengths, idleMs = TRANSFER_IDLE_MS } = request;
  const buffers = new ReceiveBuffers(lengths);
  const scratch = Buffer.allocUnsafe(HEAD_BYTES);
  let head: Buffer | undefined = Buffer.alloc(0);
  let isRefused = false;
  let failure: unknown;
  let wake = (): void => {};

  function takeHead(seen: Buffer): void {
    const end = seen.indexOf('\r\n\r\n');
    head = end < 0 ? seen : undefined;
    if (end < 0) isRefused = seen.length > HEAD_BYTES;
    else if (/^HTTP\/1\.\d 200 /.test(seen.toString('latin1', 0, end)))
      buffers.copy(seen.subarray(end + 4));
    else isRefused = true;
  }

  const socket = open(new URL(url), {
    buffer: () => (head ? scratch : buffers.room()),
    callback(bytes) {
      if (head) takeHead(Buffer.concat([head, scratch.subarray(0, bytes)]));
      else buffers.advance(bytes);
      if (isRefused || buffers.filled.length > 0) wake();
      return !isRefused && buffers.filled.length < WAITING_PIECES;
    },
  });
  const fail = (error: unknown): void => {
    failure ??= error;
    wake();
  };
  socket.on('error', fail).on('close', () => fail(new Error('connection lost')));
  const stopWatching = watchForSilence(
    () => socket.bytesRead,
    idleMs,
    // With buffers waiting, it is our own reader who is slow.
    () => buffers.filled.length === 0 && Boolean(socket.destroy(timedOut())),
  );
  // In HTTP/1.0 no proxy on the way may cut the body into chunks.
  socket.write(
    `GET ${path} HTTP/1.0\r\nhost: ${new URL(url).host}\r\nauthorization: Bearer ${token}\r\n\r\n`,
  );

  try {
    for (let left = lengths.length; left > 0 && !isRefused; ) {
      const piece = buffers.filled.shift();
      if (piece) {
        socket.resume();
        left--;
        yield piece;
      } else if (failure) {
        throw unreachable(url, failure);
      } else {
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      }
    }
  } finally {
    stopWatching();
    socket.destroy();
  }
}

function open({ protocol, hostname, port }: URL, onread: OnReadOpts): Socket {
  const host = hostname.replace(/^\[|\]$/g, '');
  const isSecure = protocol === 'https:';
  const options = { host, port: Number(port) || (isSecure ? 443 : 80), onread, lookup };
  return isSecure
    ? connectSecurely({ ...options, servername: isIP(host) ? undefined : host })
    : connect(options);
}
