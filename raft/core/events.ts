// What goes into the Raft core, and what comes out.

/** A master's address. */
export type Peer = string;

/** An entry's place in a log. Of two logs, the one whose last position is later is the better. */
export interface Position {
  term: number;
  index: number;
}

export interface Entry {
  term: number;
  /** Empty in the entry with which a leader opens its term. */
  data: string;
}

/** What a master must never forget. One that has none has a new disk. */
export interface Promises {
  term: number;
  votedFor: Peer | null;
  /** It votes for no log that ends before this, which its lost disk may have held. */
  floor: Position;
}

export type Message = { from: Peer; term: number } & (
  | { kind: 'probe'; nonce: number }
  | { kind: 'probed'; nonce: number; last: Position }
  /** A trial asks whether the vote would be given, and changes nothing (Raft's pre-vote). */
  | { kind: 'vote'; last: Position; isTrial: boolean }
  | { kind: 'voted'; isTrial: boolean; isGranted: boolean }
  /** The leader has no entry up to `base`. A follower that lacks those must fetch a snapshot. */
  | {
      kind: 'append';
      previous: Position;
      base: number;
      entries: Entry[];
      commit: number;
      round: number;
    }
  /** With `isMatch`, the logs agree up to `index`. Without, they do not agree beyond it. */
  | { kind: 'appended'; isMatch: boolean; index: number; round: number }
);

export type RaftEvent =
  | { kind: 'tick' }
  | { kind: 'message'; message: Message }
  | { kind: 'propose'; data: string }
  /** A read waits for a round of messages that starts after this. */
  | { kind: 'read' }
  /** The connection to a peer has closed, which hints that its process has ended. */
  | { kind: 'peerLost'; peer: Peer }
  /** Somebody else, such as a node, has seen this term. */
  | { kind: 'termSeen'; term: number }
  /** A snapshot that was asked for in that term has arrived. */
  | { kind: 'fetched'; term: number; position: Position }
  /** The entries up to this applied one are no longer needed. */
  | { kind: 'compact'; index: number };

/** To be carried out in order. Each that stores something is durable before the next begins. */
export type RaftEffect =
  | { kind: 'send'; to: Peer; message: Message }
  | { kind: 'promise'; promises: Promises }
  /** These replace the log from index `from` on. */
  | { kind: 'store'; from: number; entries: Entry[] }
  | { kind: 'apply'; index: number; data: string }
  /** This master's own state becomes the cluster's first, and the log starts after `base`. */
  | { kind: 'found'; base: Position }
  /** The snapshot that was fetched replaces the state, and the log starts after `base`. */
  | { kind: 'install'; base: Position }
  | { kind: 'fetch'; from: Peer; term: number }
  /** This master has applied all that was ever committed, and may serve until `deposed`. */
  | { kind: 'lead'; term: number }
  | { kind: 'deposed' }
  /** A majority followed this leader at some time after that round began. */
  | { kind: 'confirmed'; round: number };
