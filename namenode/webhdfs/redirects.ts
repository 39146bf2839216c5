// The operations that need a file's bytes. The master checks them, and a node does them.

import { relay } from '../../base/http/relay.ts';
import { RemoteException } from '../../base/webhdfs/errors.ts';
import { endAfterRequest } from '../../base/webhdfs/replies.ts';
import {
  checkNewPath,
  invalid,
  pathDigest,
  type WebhdfsRequest,
} from '../../base/webhdfs/request.ts';
import { webhdfsTarget } from '../../base/webhdfs/urls.ts';
import { MAX_CHUNK_BYTES, MAX_REPLICATION, REDIRECT_MS, TICKET_MS } from '../../protocol/limits.ts';
import { pathError } from '../../protocol/paths.ts';
import type { Transfer } from '../../protocol/tickets.ts';
import type { Namenode } from '../namenode.ts';
import type { Node } from '../replicas/liveness.ts';
import { isServing } from '../replicas/placement.ts';
import { chunksCovering, holdersOf, hostAndPort } from './locations.ts';
import { type Answer, type Call, getFile, type Operations, sessionOf } from './operation.ts';

const CREATE_FLAGS = [
  'CREATE',
  'OVERWRITE',
  'APPEND',
  'SYNC_BLOCK',
  'LAZY_PERSIST',
  'NEW_BLOCK',
  'NO_LOCAL_WRITE',
  'SHOULD_REPLICATE',
  'IGNORE_CLIENT_LOCALITY',
  'NO_LOCAL_RACK',
];

interface NodeRequest {
  transfer: Transfer;
  /** Lets the transfer follow the file through a rename. */
  fileId?: number;
  preferred?: Node[];
  /** Left out of the ticket, since Java changes the offset for each seek. */
  parameters?: Record<string, number | undefined>;
}

export const redirects: Operations = {
  'GET OPEN': (call) => {
    const { namenode, asked } = call;
    const [offset, length] = [asked.integer('offset', 0) ?? 0, asked.integer('length', 0)];
    const { id: fileId, size } = getFile(call, 'read').inode;
    if (offset >= Math.max(size, 1)) {
      const message = `Offset=${offset} out of the range [0, ${size}); OPEN, path=${asked.path}`;
      throw new RemoteException('IOException', message);
    }
    const [first] = chunksCovering(namenode, fileId, offset, offset + 1);
    return redirect(call, {
      transfer: { op: 'OPEN', range: length === undefined ? undefined : [offset, offset + length] },
      fileId,
      preferred: first && holdersOf(namenode, first),
      parameters: { length, offset },
    });
  },

  'GET GETFILECHECKSUM': (call) =>
    redirect(call, { transfer: { op: 'GETFILECHECKSUM' }, fileId: getFile(call, 'read').inode.id }),

  'PUT CREATE': async (call) => {
    const { namenode, asked, who } = call;
    const defaults = await sessionOf(call);
    const flags = asked.choices('createflag', CREATE_FLAGS);
    const overwrite = asked.flag('overwrite') || flags.includes('OVERWRITE');
    if (overwrite && flags.includes('APPEND')) invalid('createflag', 'APPEND cannot overwrite');
    const parents = asked.flag('createparent', true);
    const settings = {
      chunkSize: asked.integer('blocksize', 1, MAX_CHUNK_BYTES) ?? defaults.chunkSize,
      replication: asked.integer('replication', 1, MAX_REPLICATION) ?? defaults.replication,
      permission: asked.permission(),
    };
    checkNewPath(asked.path);
    if (asked.path === '/') throw pathError('EISDIR', '/');
    const files = [{ path: asked.path, chunks: [], ...settings }];
    const how = { mode: overwrite ? 'overwrite' : 'create', parents, release: false } as const;
    await namenode.handlers.commit({ lease: 'none', files, ...how, trial: true }, who);
    return redirect(call, { transfer: { op: 'CREATE', ...settings, overwrite, parents } });
  },

  'POST APPEND': (call) => {
    const { namenode, asked, who } = call;
    namenode.datanodes.checkWritable();
    const { id, chunkSize, replication } = namenode.metadata.tree.getFile(
      asked.path,
      'write',
      who,
    ).inode;
    return redirect(call, { transfer: { op: 'APPEND', chunkSize, replication }, fileId: id });
  },

  /** Clients follow no redirect here, and the chunk that is cut must be written anew by a node. */
  'POST TRUNCATE': (call) => {
    const { namenode, asked, request, response } = call;
    const length = asked.integer('newlength', 0) ?? invalid('newlength', 'it is required');
    const { size } = getFile(call, 'write').inode;
    if (length > size) {
      const message = `Cannot truncate to a larger file size. Current size: ${size}, truncate size: ${length}.`;
      throw new RemoteException('HadoopIllegalArgumentException', message);
    }
    const target = targetOf(call, { transfer: { op: 'TRUNCATE', length } });
    return relay(chooseNode(namenode, asked).url, target, request, response);
  },
};

function redirect(call: Call, nodeRequest: NodeRequest): Answer {
  const { namenode, asked, response, proxy, origin } = call;
  const node = chooseNode(namenode, asked, nodeRequest.preferred);
  const Location = (proxy ? origin : node.url) + targetOf(call, nodeRequest);
  if (asked.flag('noredirect')) return { Location };
  response.writeHead(307, { location: Location, 'content-length': 0 }).flushHeaders();
  endAfterRequest(response);
  return undefined;
}

/** The client's own token stays out of it: the ticket opens only this operation on this path. */
function targetOf(
  { asked, who, tickets }: Call,
  { transfer, fileId, parameters }: NodeRequest,
): string {
  const { op } = transfer;
  const ticket = tickets.issue(
    { may: 'transfer', transfer, path: pathDigest(asked.path), who: { ...who, fileId } },
    op === 'OPEN' || op === 'APPEND' ? REDIRECT_MS : TICKET_MS,
  );
  return webhdfsTarget(asked.path, { op, ticket, ...parameters });
}

/** Any live node can do any transfer, since it is a client of the others. */
export function chooseNode(
  { datanodes }: Namenode,
  asked: WebhdfsRequest,
  preferred: Node[] = [],
): Node {
  const excluded = asked.text('excludedatanodes')?.split(',') ?? [];
  const isAllowed = ({ url }: Node): boolean => {
    const { host, port } = hostAndPort(url);
    return !excluded.includes(`${host}:${port}`);
  };
  const live = [...datanodes.nodes.values()].filter(({ state }) => state === 'live');
  for (const group of [preferred, live.filter(isServing), live]) {
    const nodes = group.filter(isAllowed);
    if (nodes.length > 0) return nodes[Math.floor(Math.random() * nodes.length)];
  }
  datanodes.checkStarted();
  throw new RemoteException('IOException', 'Failed to find datanode. See dfs cluster status');
}
