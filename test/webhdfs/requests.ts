import { type IncomingMessage, request } from 'node:http';
import { buffer } from 'node:stream/consumers';

export interface Sending {
  body?: string | Buffer;
  headers?: Record<string, string>;
}

/** Starts a request with its URL exactly as written, and leaves its body to the caller. */
export function begin(method: string, url: string, headers: Record<string, string> = {}) {
  const { origin } = new URL(url);
  const outgoing = request(origin, {
    method,
    path: url.slice(origin.length),
    headers,
    agent: false,
  });
  const reply = new Promise<IncomingMessage>((resolve, reject) =>
    outgoing.on('response', resolve).on('error', reject),
  ).then(async (incoming) => {
    const bytes = await buffer(incoming);
    const { statusCode: status, headers } = incoming;
    const json =
      headers['content-type'] === 'application/json' ? JSON.parse(`${bytes}`) : undefined;
    const failure: string | undefined = json?.RemoteException?.exception;
    /** What happened, in short: `404 FileNotFoundException`, `200 true`, `201`. */
    const outcome = `${status} ${failure ?? json?.boolean ?? ''}`.trim();
    return { status, headers, bytes, json, outcome, location: headers.location as string };
  });
  return { outgoing, reply };
}

export function send(method: string, url: string, { body, headers }: Sending = {}) {
  const { outgoing, reply } = begin(method, url, headers);
  outgoing.end(body);
  return reply;
}

/** A WebHDFS client that says who it is with that parameter. A request is `PUT /a?op=MKDIRS`. */
export function webhdfs(url: string, identity: string) {
  const urlOf = (target: string) => `${url}/webhdfs/v1${target}&${identity}`;
  const hop = (line: string, sending?: Sending) => {
    const [method, target] = line.split(' ');
    return send(method, urlOf(target), sending);
  };
  const ask = async (line: string, body?: Sending['body']) => {
    const first = await hop(line);
    return first.status === 307 ? send(line.split(' ')[0], first.location, { body }) : first;
  };
  return { urlOf, hop, ask };
}
