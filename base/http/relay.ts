import { once } from 'node:events';
import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { OPEN_FILE_IDLE_MS } from '../../protocol/limits.ts';
import { endAfterRequest } from '../webhdfs/replies.ts';
import { openPooled, unreachable } from './http-client.ts';

const BODY_HEADERS = /^(content-length|transfer-encoding|expect)$/;
/** They are about one connection, or have been checked here against this server's own address. */
const LOCAL_HEADERS =
  /^(connection|keep-alive|upgrade|http2-settings|host|origin|x-hyrax-masters)$/;

/**
 * Passes a request to another server and its reply back, holding no more of either than is in flight.
 * Only `withCredentials` does that server get the caller's token.
 */
export async function relay(
  url: string,
  target: string,
  request: IncomingMessage,
  response: ServerResponse,
  { withCredentials = false } = {},
): Promise<void> {
  const isPassed = (name: string): boolean =>
    withCredentials ? !LOCAL_HEADERS.test(name) : BODY_HEADERS.test(name);
  const headers = {
    ...only(request.headers, isPassed),
    via: '1.1 hyrax',
    'x-forwarded-host': request.headers.host ?? '',
  };
  const outgoing = openPooled(url, { method: request.method, path: target, headers });
  request.setTimeout(OPEN_FILE_IDLE_MS);
  // An upload that is cut off here must be cut off there, or that server would wait for the rest.
  response.on('close', () => outgoing.destroy());
  request.pipe(outgoing.on('continue', () => response.writeContinue()).on('error', () => {}));
  const [reply] = (await once(outgoing, 'response').catch((error: unknown) => {
    throw unreachable(url, error);
  })) as [IncomingMessage];
  request.unpipe();
  const kept = only(
    reply.headers,
    (name) => !LOCAL_HEADERS.test(name) && name !== 'transfer-encoding',
  );
  await pipeline(reply, response.writeHead(reply.statusCode as number, kept), { end: false });
  endAfterRequest(response);
}

function only(
  headers: IncomingHttpHeaders,
  isKept: (name: string) => boolean,
): IncomingHttpHeaders {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => isKept(name)));
}
