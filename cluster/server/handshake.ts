// The first messages on a link, before the datanode's and the worker's channels open.
import type { NodeInfo } from '../../protocol/storage.ts';

export const LINK_PATH = '/link';
/** A node answers here, to its own name alone. It takes no token, since the address may be wrong. */
export const PROBE_PATH = '/nodes';

/** Raised whenever a master and a node of different releases could misread each other. */
export const PROTOCOL = 2;

export interface Hello {
  protocol: number;
  version: string;
  /** The cluster that the node's folder belongs to, once it has joined one. */
  clusterId: string | undefined;
  info: NodeInfo;
  slots: number;
  /** The node's time of day, which it goes on to send on the channel `clock`. */
  clockMs?: number;
}

export interface Welcome {
  kind: 'welcome';
  clusterId: string;
  /** The addresses of all masters, and which of them this one is. */
  masters: string[];
  self: string;
}

/** From a master that begins to lead; a lone one has no term. In answer, a later term that the node knows. */
export interface Leading {
  term: number | null;
}

/** The channels that only a leader uses. They are named by its term, so no message outlives that. */
export function leaderChannels(term: number | null): { work: string; backups: string } {
  return { work: `work ${term}`, backups: `backups ${term}` };
}

export type Answer =
  | Welcome
  /** One of three masters, which has yet to get the cluster's metadata. */
  | { kind: 'early' }
  /** The master does not find the node at its address. That may be temporary, so the node keeps trying. */
  | { kind: 'unreached'; message: string }
  /** The node's clock and the master's disagree. */
  | { kind: 'skewed'; message: string }
  /** With `passing`, it is worth trying again: the node's own old link may be in the way. */
  | { kind: 'refused'; message: string; passing: boolean };
