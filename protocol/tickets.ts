import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import { HyraxError } from './errors.ts';
import type { Identity } from './rpc.ts';
import type { ChunkId, NodeAddress } from './storage.ts';

/** A WebHDFS client that a node acts for, as a proxy user. With a `fileId`, every path means that file. */
export interface StandIn extends Identity {
  fileId?: number;
}

/** The part of a WebHDFS operation that a node does. */
export type Transfer =
  | { op: 'OPEN'; range?: [start: number, end: number] }
  | { op: 'GETFILECHECKSUM' }
  | { op: 'TRUNCATE'; length: number }
  | { op: 'APPEND'; chunkSize: number; replication: number }
  | {
      op: 'CREATE';
      chunkSize: number;
      replication: number;
      permission?: number;
      overwrite: boolean;
      parents: boolean;
    };

/** What the bearer of a ticket may do. */
export type Grant =
  | { may: 'read'; chunk: ChunkId }
  /**
   * The content is signed, so that the ticket can store nothing else under that id. So are the
   * nodes, so that a writer cannot make a datanode call any other address.
   */
  | { may: 'write'; chunk: ChunkId; size: number; checksum: number; nodes: NodeAddress[] }
  /** Fetch the shuffle files, cached partitions and results of one application. */
  | { may: 'fetch'; application: string }
  /** Use the filesystem as the owner of an application, while it runs. */
  | { may: 'act'; application: string }
  /** Have a node do one WebHDFS operation on one path, of which this is the digest. */
  | { may: 'transfer'; transfer: Transfer; path: string; who: StandIn }
  /** Use the filesystem for a WebHDFS client. A node writes this for itself, and shows it to no client. */
  | { may: 'standIn'; who: StandIn };

/** Signs and checks tickets with the cluster's secret, which the master and its nodes share. */
export class Tickets {
  readonly #secret: string;

  constructor(secret: string) {
    this.#secret = secret;
  }

  /** Without a lifetime, a ticket lasts as long as the thing that it names. */
  issue(grant: Grant, lifetimeMs?: number): string {
    const expiresMs = lifetimeMs === undefined ? undefined : Date.now() + lifetimeMs;
    const body = Buffer.from(JSON.stringify({ grant, expiresMs })).toString('base64url');
    return `${body}.${this.#sign(body)}`;
  }

  /** The ticket's grant, if it is genuine, current and of that kind. */
  check<May extends Grant['may']>(ticket: string, ...kinds: May[]): Extract<Grant, { may: May }> {
    const [body = '', signature = ''] = ticket.split('.');
    if (!sameSecret(signature, this.#sign(body))) {
      throw new HyraxError('EAUTH', 'this cluster does not accept that token');
    }
    const { grant, expiresMs } = JSON.parse(Buffer.from(body, 'base64url').toString()) as {
      grant: Grant;
      expiresMs?: number;
    };
    if (expiresMs !== undefined && expiresMs < Date.now()) {
      throw new HyraxError('EAUTH', 'the ticket has expired; do the clocks of the machines agree?');
    }
    if (!kinds.includes(grant.may as May))
      throw new HyraxError('EACCES', 'the ticket is for something else');
    return grant as Extract<Grant, { may: May }>;
  }

  #sign(body: string): string {
    return createHmac('sha256', this.#secret).update(body).digest('base64url');
  }
}

/** Compares in a time that tells nothing of where the two differ. */
export function sameSecret(a: string, b: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(a), digest(b));
}
