import type { ServerResponse } from 'node:http';
import { finished } from 'node:stream';

export function sendJson(response: ServerResponse, value: object, status = 200): void {
  const body = Buffer.from(JSON.stringify(value));
  response.writeHead(status, { 'content-type': 'application/json', 'content-length': body.length });
  response.write(body);
  endAfterRequest(response);
}

/**
 * Most clients read the answer only once they have sent their whole body, and would see a broken
 * connection in its place. So the rest of the body is taken, unless the client has yet to begin.
 */
export function endAfterRequest(response: ServerResponse): void {
  const { req: request } = response;
  if (request.headers.expect && !request.readableDidRead) response.end();
  else finished(request.resume(), () => response.end());
}
