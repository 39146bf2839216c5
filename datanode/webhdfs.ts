// A node's side of WebHDFS. It acts as a filesystem client for the user whom the master redirected.
import { pipeline } from 'node:stream/promises';
import type { Request, Response } from 'express';
import { Budget } from '../base/concurrency.ts';
import { RemoteException } from '../base/webhdfs/errors.ts';
import { sendJson } from '../base/webhdfs/replies.ts';
import { invalid, pathDigest, WebhdfsRequest } from '../base/webhdfs/request.ts';
import { encodePath } from '../base/webhdfs/urls.ts';
import type { LocalNode } from '../client/chunk-reader.ts';
import { Client } from '../client/client.ts';
import { hadoopChecksum } from '../client/operations/hadoop-checksum.ts';
import { truncate } from '../client/operations/truncate.ts';
import { checkChunkCount, Upload } from '../client/upload.ts';
import { OPEN_FILE_IDLE_MS } from '../protocol/limits.ts';
import type { Tickets, Transfer } from '../protocol/tickets.ts';
import { UploadMemory } from './webhdfs-memory.ts';

type Only<Op> = Extract<Transfer, { op: Op }>;

const METHODS = {
  OPEN: 'GET',
  GETFILECHECKSUM: 'GET',
  CREATE: 'PUT',
  APPEND: 'POST',
  TRUNCATE: 'POST',
};

export function nodeHandler(options: {
  /** With commas between, the leader first. */
  masterUrls(): string;
  node: LocalNode;
  tickets: Tickets;
}): (request: Request, response: Response) => Promise<void> {
  const { masterUrls, node, tickets } = options;
  const memory = new UploadMemory();
  // Each holds up to a chunk in memory.
  const truncations = new Budget(1);
  return async (request, response) => {
    const asked = new WebhdfsRequest(request.originalUrl);
    const { path } = asked;
    const ticket = asked.text('ticket');
    if (ticket === undefined) {
      throw new RemoteException(
        'SecurityException',
        'this is a node. Ask the master, which redirects here',
      );
    }
    const grant = tickets.check(ticket, 'transfer');
    const transfer = allowingAppend(grant.transfer, asked.op);
    if (transfer.op !== asked.op || grant.path !== pathDigest(path)) {
      throw new RemoteException(
        'AccessControlException',
        'Permission denied: the ticket is for something else',
      );
    }
    if (request.method !== METHODS[transfer.op])
      invalid('op', `it is sent with ${METHODS[transfer.op]}`);

    request.setTimeout(OPEN_FILE_IDLE_MS);
    const token = tickets.issue({ may: 'standIn', who: grant.who });
    const client = new Client({ url: masterUrls(), token }, node);
    switch (transfer.op) {
      case 'OPEN':
        return open(client, asked, transfer, response);
      case 'GETFILECHECKSUM': {
        const file = await client.open(path);
        return sendJson(response, {
          FileChecksum: await hadoopChecksum(client.read(file), file.chunkSize),
        });
      }
      case 'TRUNCATE': {
        const release = await truncations.take(1);
        await truncate(client, path, transfer.length).finally(release);
        return sendJson(response, { boolean: true });
      }
      case 'APPEND':
        await write(client, { near: node.id, memory }, path, transfer, response);
        response.end();
        return;
      case 'CREATE':
        await write(client, { near: node.id, memory }, path, transfer, response);
        response.setHeader(
          'location',
          client.master.url.replace(/^http(s?)/, '$1webhdfs') + encodePath(path),
        );
        response.status(201).end();
    }
  };
}

/** Older fsspec appends through the Location of its CREATE, which could replace the file anyway. */
function allowingAppend(transfer: Transfer, op: string): Transfer {
  if (op !== 'APPEND' || transfer.op !== 'CREATE' || !transfer.overwrite) return transfer;
  return { op, chunkSize: transfer.chunkSize, replication: transfer.replication };
}

async function open(
  client: Client,
  asked: WebhdfsRequest,
  { range: [least, most] = [0, Number.POSITIVE_INFINITY] }: Only<'OPEN'>,
  response: Response,
): Promise<void> {
  const start = asked.integer('offset', least, most) ?? least;
  const length = asked.integer('length', 0) ?? Number.POSITIVE_INFINITY;
  const file = await client.open(asked.path);
  if (start > file.size) throw new RemoteException('EOFException', 'Cannot seek after EOF');
  const end = Math.min(file.size, start + length, most);
  const pieces = client.read(file, start, end);
  try {
    // Until the first byte is sent, a failure can still be sent as an error reply.
    const first = await pieces.next();
    response.writeHead(200, {
      'content-type': 'application/octet-stream',
      'content-length': end - start,
    });
    if (!first.done) response.write(first.value);
    await pipeline(pieces, response);
  } finally {
    await pieces.return(undefined);
  }
}

/** The file changes only once the whole body has arrived and is stored. */
async function write(
  client: Client,
  { near, memory }: { near: string; memory: UploadMemory },
  path: string,
  transfer: Only<'CREATE' | 'APPEND'>,
  response: Response,
): Promise<void> {
  const { chunkSize, replication } = transfer;
  const creation = transfer.op === 'CREATE' ? transfer : undefined;
  const { parents = false, permission } = creation ?? {};
  const mode = !creation ? 'append' : creation.overwrite ? 'overwrite' : 'create';
  const length = Number(response.req.headers['content-length'] ?? 0);
  checkChunkCount(length, chunkSize, 'blocksize');
  const upload = new Upload(client.namenode, { near, window: memory.window });
  try {
    await upload.check(path, mode, { parents });
    if (response.req.headers.expect) response.writeContinue();
    const body = memory.read(response.req, chunkSize);
    const content = await upload.write(body, { chunkSize, replication });
    await upload.commit([{ path, permission, ...content }], { mode, parents, release: true });
  } finally {
    await upload.release();
  }
}
