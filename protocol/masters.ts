// How clients and nodes find the leader among three masters.

/** On every reply of such a master: its `Whereabouts`, as JSON. */
export const MASTERS_HEADER = 'x-hyrax-masters';
/** Answered by the leader alone. It takes no token. */
export const LEADER_ROUTE = '/masters/leader';

export interface Whereabouts {
  /** The address by which the others know the master that answers. */
  self: string;
  leader: string | undefined;
  masters: string[];
}

export interface MasterStatus {
  id: string;
  role: 'leader' | 'follower' | 'down';
  url: string;
  /** Null for one that the leader has never heard from. */
  pid: number | null;
  dir: string | null;
}

/** Only the folder of one of three masters has this file. */
export const LOG_FILE = 'log.db';
