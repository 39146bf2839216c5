// The master's side of WebHDFS: who is asking, and for which operation.
import type { Request, Response } from 'express';
import { bearerToken } from '../../base/http/http-server.ts';
import { relay } from '../../base/http/relay.ts';
import type { Authenticate } from '../../base/http/rpc-server.ts';
import { RemoteException } from '../../base/webhdfs/errors.ts';
import { sendJson } from '../../base/webhdfs/replies.ts';
import { invalid, WebhdfsRequest } from '../../base/webhdfs/request.ts';
import type { Identity } from '../../protocol/rpc.ts';
import type { Tickets } from '../../protocol/tickets.ts';
import type { Namenode } from '../namenode.ts';
import { changes } from './changes.ts';
import { Delegations } from './delegations.ts';
import { locations } from './locations.ts';
import type { Operations, Requester } from './operation.ts';
import { queries } from './queries.ts';
import { chooseNode, redirects } from './redirects.ts';
import { snapshots } from './snapshots.ts';
import { tokenOperations } from './token-operations.ts';

export interface WebhdfsOptions {
  namenode: Namenode;
  url: string;
  secret: string;
  tickets: Tickets;
  authenticate: Authenticate;
  trustUserName: boolean;
  proxy: boolean;
}

const OPERATIONS = new Map(
  Object.entries<Operations[string]>({
    ...queries,
    ...locations,
    ...changes,
    ...redirects,
    ...snapshots,
    ...tokenOperations,
  }),
);

/** Hadoop's operations for what Hyrax does not have. */
const UNSUPPORTED = /ACL|DIFFLISTING|XATTR|STORAGEPOLICY|EC(POLIC|CODECS)|LINK|^GETTRASHROOTS$/;

/** Hadoop's name for a client that gives none. */
const ANONYMOUS = 'dr.who';

export function masterHandler(
  options: WebhdfsOptions,
): (request: Request, response: Response) => Promise<void> {
  const { namenode, tickets, proxy } = options;
  const delegations = new Delegations(namenode.metadata, options.secret);
  const { protocol, host } = new URL(options.url);

  return async (request, response) => {
    const asked = new WebhdfsRequest(request.originalUrl);
    const ticket = asked.text('ticket');
    if (proxy && ticket) {
      tickets.check(ticket, 'transfer');
      return relay(chooseNode(namenode, asked).url, request.originalUrl, request, response);
    }
    const requester = identify(options, delegations, request, asked);
    const operation = OPERATIONS.get(`${request.method} ${asked.op}`) ?? refuse(request, asked);
    // A follower that has passed the request on is the only master that its client may know.
    const origin = `${protocol}//${request.headers['x-forwarded-host'] || request.headers.host || host}`;
    const parts = { namenode, delegations, tickets, origin, proxy };
    const answer = await operation({ ...requester, ...parts, asked, request, response });
    if (answer) sendJson(response, answer);
    else if (!response.headersSent) response.end();
  };
}

function refuse({ method }: Request, { op }: WebhdfsRequest): never {
  const right = [...OPERATIONS.keys()].find((key) => key.endsWith(` ${op}`));
  if (right) invalid('op', `${op} is sent with ${right.split(' ')[0]}, not ${method}`);
  if (!UNSUPPORTED.test(op)) invalid('op', `there is no operation ${op}`);
  throw new RemoteException('UnsupportedOperationException', `${op} is not supported by Hyrax`);
}

function identify(
  options: WebhdfsOptions,
  delegations: Delegations,
  request: Request,
  asked: WebhdfsRequest,
): Requester {
  const named = (user: string): Identity => ({
    user,
    admin: false,
    superuser: user === options.namenode.metadata.admin.user,
  });
  const isBearer = /^bearer /i.test(request.headers.authorization ?? '');
  const token = asked.text('delegation') ?? (isBearer ? bearerToken(request) : undefined);
  let requester: Requester;
  if (token !== undefined) {
    requester = holderOf(token, options.authenticate, delegations);
  } else if (options.trustUserName) {
    requester = { who: named(asked.principal('user.name') ?? ANONYMOUS), proof: 'name' };
  } else {
    throw new RemoteException(
      'SecurityException',
      'a token is required, as delegation=TOKEN or as a bearer. user.name is believed only by a cluster started with --trust-user-name',
    );
  }

  const other = asked.principal('doas') ?? requester.who.user;
  if (other === requester.who.user) return requester;
  if (requester.who.superuser) return { ...requester, who: named(other) };
  throw new RemoteException('SecurityException', `${requester.who.user} may not act as ${other}`);
}

function holderOf(token: string, authenticate: Authenticate, delegations: Delegations): Requester {
  try {
    return { who: { ...authenticate(token), admin: false }, proof: 'token' };
  } catch (error) {
    const who = delegations.identify(token);
    if (!who) throw error;
    return { who, proof: 'delegation' };
  }
}
