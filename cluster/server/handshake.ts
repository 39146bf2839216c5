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

export type Answer =
  | { kind: 'welcome'; clusterId: string }
  /** The master does not find the node at its address. That may be temporary, so the node keeps trying. */
  | { kind: 'unreached'; message: string }
  /** The node's clock and the master's disagree. */
  | { kind: 'skewed'; message: string }
  /** With `passing`, it is worth trying again: the node's own old link may be in the way. */
  | { kind: 'refused'; message: string; passing: boolean };
