import { codeOf } from '../../protocol/errors.ts';
import type { Identity } from '../../protocol/rpc.ts';
import type { MasterParts } from '../master/parts.ts';

/** Who is looking at the dashboard. */
export interface Visitor extends Identity {
  token: string;
  mayRunJobs: boolean;
  mayBreak: boolean;
}

/** Throws if the cluster does not accept the token. */
export function visitorWith(token: string, { access, localHome }: MasterParts): Visitor {
  const identity = access.forFiles(token);
  let mayRunJobs = true;
  try {
    access.forJobs(token);
  } catch (error) {
    if (codeOf(error) !== 'EACCES') throw error;
    mayRunJobs = false;
  }
  return { ...identity, token, mayRunJobs, mayBreak: identity.admin && localHome !== undefined };
}
