import { get as httpGet } from 'node:http';
import { get as httpsGet } from 'node:https';
import type { Readable } from 'node:stream';
import { Agent, type Dispatcher } from 'undici';
import { codeOf, type ErrorCode, HyraxError, messageOf } from './errors.ts';
import { IO_BYTES, TRANSFER_IDLE_MS } from './limits.ts';

/** Below the server's limit, so that it never closes a connection that we are about to use. */
const KEEP_ALIVE_MS = 20_000;

const agent = new Agent({
  keepAliveTimeout: KEEP_ALIVE_MS,
  keepAliveMaxTimeout: KEEP_ALIVE_MS,
  connect: { timeout: TRANSFER_IDLE_MS },
});

export interface Request {
  method: 'GET' | 'POST' | 'PUT';
  path: string;
  token: string;
  headers?: Record<string, string>;
  body?: string | Uint8Array | Readable;
  /** The longest wait for progress. The total time has no bound. */
  idleMs?: number;
}

export type Body = Dispatcher.ResponseData['body'];

/** Sends a request to one of our servers, and returns the reply's body or throws its error. */
export async function send(url: string, request: Request): Promise<Body> {
  const { method, path, token, headers, body, idleMs = TRANSFER_IDLE_MS } = request;
  let text: string;
  let status: number;
  try {
    const response = await agent.request({
      origin: url,
      method,
      path,
      headers: { ...headers, authorization: `Bearer ${token}` },
      body,
      headersTimeout: idleMs,
      bodyTimeout: idleMs,
      highWaterMark: IO_BYTES,
    });
    if (response.statusCode === 200) return response.body;
    status = response.statusCode;
    text = await response.body.text();
  } catch (error) {
    throw unreachable(url, error);
  }
  throw parseError(text) ?? notOurs(url, `HTTP ${status}`);
}

export async function sendForJson<Result>(url: string, request: Request): Promise<Result> {
  const body = await send(url, request);
  const text = await body.text().catch((error: unknown) => {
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
 * `onEnd` is told whether the server refused it. Returns the function that hangs up.
 */
export function hold(
  url: string,
  { path, token }: Pick<Request, 'path' | 'token'>,
  onEnd: (refused: boolean) => void,
): () => void {
  let refused = false;
  const options = { agent: false, headers: { authorization: `Bearer ${token}` } };
  const request = (url.startsWith('https:') ? httpsGet : httpGet)(new URL(path, url), options)
    .on('socket', (socket) => socket.unref())
    .on('response', (response) => {
      refused = response.statusCode !== 200;
      response.on('error', () => {}).resume();
    })
    .on('error', () => {})
    .on('close', () => onEnd(refused));
  return () => request.destroy();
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
  ['UND_ERR_SOCKET', 'connection lost'],
  ['ENOTFOUND', 'no such host'],
  ['UND_ERR_CONNECT_TIMEOUT', 'timed out'],
  ['UND_ERR_HEADERS_TIMEOUT', 'timed out'],
  ['UND_ERR_BODY_TIMEOUT', 'timed out'],
]);

export function unreachable(url: string, cause: unknown): HyraxError {
  const reason = NETWORK_CAUSES.get(codeOf(cause) ?? '') ?? messageOf(cause);
  return new HyraxError('EUNREACHABLE', `${url} does not answer (${reason})`, { cause });
}
