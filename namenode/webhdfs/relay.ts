import { once } from 'node:events';
import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { openPooled, unreachable } from '../../base/http/http-client.ts';
import { endAfterRequest } from '../../base/webhdfs/replies.ts';
import { OPEN_FILE_IDLE_MS } from '../../protocol/limits.ts';
import type { NodeAddress } from '../../protocol/storage.ts';

/** Passes a request to a node and its reply back, holding no more of either than is in flight. */
export async function relay(
  node: NodeAddress,
  target: string,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const headers = only(request.headers, ['content-length', 'transfer-encoding', 'expect']);
  const outgoing = openPooled(node.url, { method: request.method, path: target, headers });
  request.setTimeout(OPEN_FILE_IDLE_MS);
  // An upload that is cut off here must be cut off there, or the node would wait for the rest.
  response.on('close', () => outgoing.destroy());
  request.pipe(outgoing.on('continue', () => response.writeContinue()).on('error', () => {}));
  const [reply] = (await once(outgoing, 'response').catch((error: unknown) => {
    throw unreachable(node.url, error);
  })) as [IncomingMessage];
  request.unpipe();
  const kept = only(reply.headers, ['content-length', 'content-type', 'location']);
  await pipeline(reply, response.writeHead(reply.statusCode as number, kept), { end: false });
  endAfterRequest(response);
}

function only(headers: IncomingHttpHeaders, names: string[]): IncomingHttpHeaders {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => names.includes(name)));
}
