// Users' tokens. Whoever asks for one makes it, and the master is only ever told its hash.
import { createHash, randomBytes } from 'node:crypto';

/** The name of a user or a group. It is also a folder's name, and a column in listings. */
export const PRINCIPAL = /^\w[\w.@-]{0,63}$/;

export interface TokenInfo {
  id: string;
  user: string;
  groups: string[];
  /** Whether it may run jobs, and so code on every node. */
  jobs: boolean;
  createdMs: number;
}

export function newToken(): string {
  return `hx_${randomBytes(32).toString('hex')}`;
}

/** A token has too much entropy to be guessed from its hash, so it needs no salt and no slowness. */
export function hashOfToken(token: string): string {
  return createHash('sha256').update(token).digest('hex');
}
