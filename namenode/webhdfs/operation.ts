import type { IncomingMessage, ServerResponse } from 'node:http';
import { RemoteException } from '../../base/webhdfs/errors.ts';
import type { WebhdfsRequest } from '../../base/webhdfs/request.ts';
import { codeOf } from '../../protocol/errors.ts';
import type { Session } from '../../protocol/namenode-calls.ts';
import type { Identity } from '../../protocol/rpc.ts';
import type { Tickets } from '../../protocol/tickets.ts';
import type { Namenode } from '../namenode.ts';
import type { Entry } from '../namespace/permissions.ts';
import type { Delegations } from './delegations.ts';

export interface Requester {
  who: Identity;
  /** How it was authenticated. */
  proof: 'token' | 'delegation' | 'name';
}

/** One request, and all that is needed to answer it. */
export interface Call extends Requester {
  asked: WebhdfsRequest;
  request: IncomingMessage;
  response: ServerResponse;
  namenode: Namenode;
  delegations: Delegations;
  tickets: Tickets;
  /** The master as this client reaches it. */
  origin: string;
  proxy: boolean;
}

/** JSON to send, or nothing: then the reply is empty, unless the operation has made its own. */
export type Answer = object | undefined;

/** By method and name, as in `GET OPEN`. */
export type Operations = Record<string, (call: Call) => Answer | Promise<Answer> | Promise<void>>;

/** Makes a change whole and durable, or not at all. */
export function change<Result>({ namenode }: Call, apply: () => Result): Promise<Result> {
  return namenode.metadata.transactions.run(() => {
    namenode.datanodes.checkWritable();
    return apply();
  });
}

export function get({ namenode, who, asked }: Call, path = asked.path): Entry {
  return namenode.metadata.tree.get(path, who);
}

export function find(call: Call, path = call.asked.path): Entry | undefined {
  try {
    return get(call, path);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}

/** To Hadoop, a folder is a file that is not found. */
export function getFile(call: Call, right: 'read' | 'write', path = call.asked.path): Entry {
  if (get(call, path).inode.type === 'file') {
    return call.namenode.metadata.tree.getFile(path, right, call.who);
  }
  throw new RemoteException('FileNotFoundException', `Path is not a file: ${path}`);
}

export function sessionOf({ namenode, who }: Call): Promise<Session> | Session {
  return namenode.handlers.session({}, who);
}
