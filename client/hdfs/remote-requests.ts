// WebHDFS requests to a filesystem that is not ours. Our cluster's token never comes near them.
import type { IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import { openPooled, replyTo, textOf, unreachable } from '../../base/http/http-client.ts';
import { webhdfsTarget } from '../../base/webhdfs/urls.ts';
import { type ErrorCode, HyraxError } from '../../protocol/errors.ts';
import { pathError } from '../../protocol/paths.ts';
import { httpOrigin, type RemoteEndpoint } from './remote-address.ts';

/** As long as Hadoop's own client waits. */
const SILENCE_MS = 60_000;

export type Bytes = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

export interface Operation {
  method: 'GET' | 'PUT' | 'DELETE';
  op: string;
  path: string;
  parameters?: Record<string, string | number | boolean | undefined>;
  /** Sent only to where the namenode redirects. */
  body?: Bytes;
}

/** Follows the redirect to a datanode, if there is one. Returns the reply or throws its error. */
export async function perform(
  endpoint: RemoteEndpoint,
  operation: Operation,
): Promise<IncomingMessage> {
  const { method, body } = operation;
  const first = urlOf(endpoint, operation);
  let url = first;
  let reply = await exchange(url, method);
  if (reply.statusCode === 307) {
    url = redirectOf(reply.resume(), first);
    reply = await exchange(url, method, body).catch((error: unknown) => {
      if (!(error instanceof HyraxError) || error.code !== 'EUNREACHABLE') throw error;
      const message = `${error.message}. ${endpoint.origin} sent us there, so its datanodes must be reachable from this machine`;
      throw new HyraxError('EUNREACHABLE', message, { cause: error.cause });
    });
  }
  const { statusCode = 0 } = reply;
  if (statusCode >= 200 && statusCode < 300 && (!body || url !== first)) return reply;
  throw refusal(endpoint, operation.path, statusCode, await bodyOf(reply, url.origin));
}

export async function performForJson<Result>(
  endpoint: RemoteEndpoint,
  operation: Operation,
  field: string,
): Promise<Result> {
  const text = await bodyOf(await perform(endpoint, operation), endpoint.origin);
  const result = fieldOf<Result>(text, field);
  if (result === undefined) throw notWebHdfs(endpoint, `no ${field}`);
  return result;
}

function urlOf({ origin, user, delegation }: RemoteEndpoint, operation: Operation): URL {
  const identity = delegation ? { delegation } : { 'user.name': user };
  const parameters = { op: operation.op, ...identity, ...operation.parameters };
  return new URL(httpOrigin(origin) + webhdfsTarget(operation.path, parameters));
}

function redirectOf({ headers: { location = '' } }: IncomingMessage, from: URL): URL {
  const url = URL.canParse(location) ? new URL(location) : undefined;
  if (url?.protocol === 'https:' || url?.protocol === from.protocol) return url;
  const fault = url?.protocol === 'http:' ? 'an address without TLS' : 'no usable address';
  throw new HyraxError('EIO', `${from.origin} redirected to ${fault}, so nothing was sent there`);
}

function exchange(url: URL, method: string, body?: Bytes): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    const headers = body ? { 'content-type': 'application/octet-stream' } : {};
    const outgoing = openPooled(url.href, { method, headers });
    const isBodyLate = (): boolean => !outgoing.writableEnded && !outgoing.writableNeedDrain;
    replyTo(outgoing, SILENCE_MS, isBodyLate).then(resolve, (error: unknown) =>
      reject(unreachable(url.origin, error)),
    );
    if (!body) return void outgoing.end();
    // A failure of the source is told as itself, not as the lost connection that follows.
    const source = Readable.from(body, { objectMode: false }).on('error', (error) => {
      reject(error);
      outgoing.destroy();
    });
    source.pipe(outgoing.on('close', () => source.destroy()));
  });
}

function bodyOf(reply: IncomingMessage, origin: string): Promise<string> {
  return textOf(reply).catch((error: unknown) => {
    throw unreachable(origin, error);
  });
}

function fieldOf<Value>(text: string, field: string): Value | undefined {
  try {
    return (JSON.parse(text) as Record<string, Value | null>)[field] ?? undefined;
  } catch {
    return undefined;
  }
}

const PATH_FAULTS = new Map<string, Parameters<typeof pathError>[0]>([
  ['FileNotFoundException', 'ENOENT'],
  ['FileAlreadyExistsException', 'EEXIST'],
  ['ParentNotDirectoryException', 'ENOTDIR'],
  ['PathIsNotEmptyDirectoryException', 'ENOTEMPTY'],
]);

const WHO = 'Choose the user with webhdfs://USER@HOST or HADOOP_USER_NAME';
const TOKEN = 'Put a current delegation token in DFS_WEBHDFS_TOKEN';
const OTHER_FAULTS = new Map<string, [ErrorCode, remedy?: string]>([
  ['AccessControlException', ['EACCES', WHO]],
  ['SecurityException', ['EAUTH', TOKEN]],
  ['InvalidToken', ['EAUTH', TOKEN]],
  ['SafeModeException', ['EROFS']],
  ['StandbyException', ['EAGAIN', 'Give the address of the active namenode']],
  ['RetriableException', ['EAGAIN']],
  ['DSQuotaExceededException', ['ENOSPC']],
  ['NSQuotaExceededException', ['ENOSPC']],
  ['IllegalArgumentException', ['EINVAL']],
  ['InvalidPathException', ['EINVAL']],
  ['UnsupportedOperationException', ['EINVAL']],
]);

function refusal(endpoint: RemoteEndpoint, path: string, status: number, text: string): HyraxError {
  const where = endpoint.origin + path;
  const { exception, message } =
    fieldOf<{ exception?: unknown; message?: unknown }>(text, 'RemoteException') ?? {};
  if (typeof exception !== 'string') {
    if (status !== 401) return notWebHdfs(endpoint, `HTTP ${status}`);
    return new HyraxError('EAUTH', `${endpoint.origin} wants to know who we are. ${TOKEN}`);
  }
  // A datanode passes on the namenode's exception with its whole stack trace.
  const said = String(message ?? exception)
    .split('\n')[0]
    .replaceAll(endpoint.delegation ?? '\n', '…')
    .replace(/\p{Cc}/gu, ' ')
    .replace(/\.$/, '');
  // HDFS tells all but its superuser that a path below a file is denied.
  const fault = said.includes('is not a directory') ? 'ENOTDIR' : PATH_FAULTS.get(exception);
  if (fault) return pathError(fault, where);
  const [code, remedy] = OTHER_FAULTS.get(exception) ?? ['EIO'];
  return new HyraxError(code, `\`${where}': ${said}${remedy ? `. ${remedy}` : ''}`);
}

function notWebHdfs({ origin }: RemoteEndpoint, answer: string): HyraxError {
  return new HyraxError(
    'EIO',
    `${origin} answered with ${answer}. Is that the namenode's web port, with WebHDFS on?`,
  );
}
