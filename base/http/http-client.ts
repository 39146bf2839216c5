import {
  Agent,
  type ClientRequest,
  request as httpRequest,
  type IncomingHttpHeaders,
  type IncomingMessage,
} from 'node:http';
import { request as httpsRequest, type RequestOptions, Agent as SecureAgent } from 'node:https';
import { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { codeOf, type ErrorCode, HyraxError, messageOf } from '../../protocol/errors.ts';
import { IO_BYTES, MAX_HEADER_BYTES, TRANSFER_IDLE_MS } from '../../protocol/limits.ts';
import { lookup } from './lookup.ts';

/** `timeout` is below the server's, so that it never closes a connection that we are about to use. */
const POOLING = { keepAlive: true, timeout: 20_000, highWaterMark: IO_BYTES, lookup };
const agents = { plain: new Agent(POOLING), secure: new SecureAgent(POOLING) };

export interface Request {
  method: 'GET' | 'POST' | 'PUT';
  path: string;
  token: string;
  headers?: Record<string, string>;
  body?: string | Uint8Array | Readable;
  /** The longest wait for progress. The total time has no bound. */
  idleMs?: number;
  /** Called with those of any reply, also of a refusal. */
  onHeaders?(headers: IncomingHttpHeaders): void;
  /** Called with the function that gives the request up. */
  onOpen?(giveUp: () => void): void;
}

function open(url: string, { method, path, token, headers }: Request): ClientRequest {
  return openPooled(url, {
    method,
    path,
    headers: { ...headers, authorization: `Bearer ${token}` },
  });
}

export function openPooled(url: string, given: RequestOptions): ClientRequest {
  // The Location of a WebHDFS reply holds a path.
  const options = { ...given, maxHeaderSize: MAX_HEADER_BYTES };
  return url.startsWith('https:')
    ? httpsRequest(url, { ...options, agent: agents.secure })
    : httpRequest(url, { ...options, agent: agents.plain });
}

/** Sends a request to one of our servers, and returns the reply's body or throws its error. */
export async function send(url: string, request: Request): Promise<IncomingMessage> {
  let response: IncomingMessage;
  let text: string;
  try {
    const outgoing = open(url, request);
    request.onOpen?.(() => outgoing.destroy(timedOut()));
    response = await exchange(outgoing, request);
    request.onHeaders?.(response.headers);
    if (response.statusCode === 200) return response;
    text = await textOf(response);
  } catch (error) {
    throw unreachable(url, error);
  }
  throw parseError(text) ?? notOurs(url, `HTTP ${response.statusCode}`);
}

function exchange(
  outgoing: ClientRequest,
  { body, idleMs = TRANSFER_IDLE_MS }: Request,
): Promise<IncomingMessage> {
  const reply = replyTo(outgoing, idleMs);
  // One large write would show no progress until its end, and so look like silence.
  const isLarge = body instanceof Uint8Array && body.length > 2 * IO_BYTES;
  const source = isLarge ? Readable.from(slicesOf(body)) : body;
  if (source instanceof Readable) {
    source.on('close', () => {
      if (!source.readableEnded) outgoing.destroy();
    });
    source.pipe(outgoing);
  } else {
    outgoing.end(source);
  }
  return reply;
}

/**
 * The reply to a request, which is given up once the other side has been silent for `idleMs`.
 * While `isBodyLate` holds, the silence is that of our own body, and does not count.
 */
export function replyTo(
  outgoing: ClientRequest,
  idleMs: number,
  isBodyLate = (): boolean => false,
): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    let response: IncomingMessage | undefined;
    const moved = (): number => {
      const { bytesRead = 0, bytesWritten = 0, writableLength = 0 } = outgoing.socket ?? {};
      return bytesRead + bytesWritten - writableLength;
    };
    const stopWatching = watchForSilence(moved, idleMs, () => {
      // Bytes that have arrived and not been taken mean that it is our own reader who is slow.
      if (response ? response.complete || response.readableLength > 0 : isBodyLate()) return false;
      (response ?? outgoing).destroy(timedOut());
      return true;
    });
    outgoing.on('close', stopWatching);
    outgoing.on('error', reject).on('response', (incoming) => {
      // An error before the caller starts to read is kept by the stream, and must not be thrown.
      response = incoming.on('error', () => {});
      // An early answer is a refusal, and the rest of the body would be sent in vain.
      if (!outgoing.writableEnded) incoming.on('end', () => outgoing.destroy());
      resolve(response);
    });
  });
}

function* slicesOf(bytes: Uint8Array): Generator<Uint8Array> {
  for (let at = 0; at < bytes.length; at += IO_BYTES) yield bytes.subarray(at, at + IO_BYTES);
}

/**
 * Calls `giveUp` once no byte has moved for so long, and goes on if that returns false. It checks
 * several times, so that a stall of this process is not taken for the other side's.
 */
export function watchForSilence(
  bytesMoved: () => number,
  idleMs: number,
  giveUp: () => boolean,
): () => void {
  const looks = 4;
  let moved = 0;
  let silentLooks = 0;
  const timer = setInterval(() => {
    const total = bytesMoved();
    silentLooks = total === moved ? silentLooks + 1 : 0;
    moved = total;
    if (silentLooks >= looks && !giveUp()) silentLooks = 0;
  }, idleMs / looks).unref();
  return () => clearInterval(timer);
}

export function timedOut(): Error {
  return Object.assign(new Error('timed out'), { code: 'ETIMEDOUT' });
}

export async function textOf(body: Readable): Promise<string> {
  const pieces: Buffer[] = [];
  await finished(body.on('data', (piece: Buffer) => pieces.push(piece)));
  return Buffer.concat(pieces).toString();
}

/** Ends the reading of a reply. If all of it has arrived, its connection can serve again. */
export function hangUp(body: IncomingMessage): void {
  if (body.complete) while (body.read() !== null);
  else body.destroy();
}

export async function sendForJson<Result>(url: string, request: Request): Promise<Result> {
  const body = await send(url, request);
  const text = await textOf(body).catch((error: unknown) => {
    throw unreachable(url, error);
  });
  try {
    return JSON.parse(text) as Result;
  } catch {
    throw notOurs(url, 'something that is not JSON');
  }
}

/**
 * Keeps a request open for as long as the server will, without keeping this process alive.
 * `onEnd` is told the status of its reply, if there was one. Returns the function that hangs up.
 */
export function hold(url: string, request: Request, onEnd: (status?: number) => void): () => void {
  let status: number | undefined;
  const outgoing = open(url, request)
    .on('socket', (socket) => socket.unref())
    .on('response', (response) => {
      status = response.statusCode;
      response.on('error', () => {}).resume();
    })
    .on('error', () => {})
    .on('close', () => onEnd(status))
    .end();
  return () => outgoing.destroy();
}

/** The error that one of our servers has put in a reply. Nothing, if the reply is not such a one. */
export async function errorIn(response: IncomingMessage): Promise<HyraxError | undefined> {
  return textOf(response).then(parseError, () => undefined);
}

function parseError(text: string): HyraxError | undefined {
  try {
    const { code, message } = (JSON.parse(text) as { error: { code: ErrorCode; message: string } })
      .error;
    return typeof message === 'string' ? new HyraxError(code, message) : undefined;
  } catch {
    return undefined;
  }
}

function notOurs(url: string, answer: string): HyraxError {
  return new HyraxError(
    'EIO',
    `${url} answered with ${answer}. Is that a Hyrax cluster's address?`,
  );
}

const NETWORK_CAUSES = new Map([
  ['ECONNREFUSED', 'connection refused'],
  ['ECONNRESET', 'connection lost'],
  ['EPIPE', 'connection lost'],
  ['ENOTFOUND', 'no such host'],
  ['EPROTO', 'it does not speak TLS; try http://'],
]);

export function isCertificateFault(error: unknown): boolean {
  return /CERT|^UNABLE_TO_VERIFY/.test(codeOf(error) ?? '');
}

export function unreachable(url: string, cause: unknown): HyraxError {
  if (isCertificateFault(cause)) {
    const remedy =
      'It must be valid for that address, and an authority of your own must be named in NODE_EXTRA_CA_CERTS';
    const message = `the certificate of ${url} is not trusted (${messageOf(cause).trim()}). ${remedy}`;
    return new HyraxError('EUNREACHABLE', message, { cause });
  }
  const reason = NETWORK_CAUSES.get(codeOf(cause) ?? '') ?? messageOf(cause);
  return new HyraxError('EUNREACHABLE', `${url} does not answer (${reason})`, { cause });
}
