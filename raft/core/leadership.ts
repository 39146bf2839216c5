import type { Message, Peer, Position } from './events.ts';
import type { Log } from './log.ts';

/** A leader that has heard from nobody for this long steps down, so that its callers go elsewhere. */
const ALONE_TICKS = 20;
const MESSAGE_CHARACTERS = 2 ** 20;

type Append = Omit<Extract<Message, { kind: 'append' }>, 'from' | 'term' | 'commit'>;

interface Follower {
  /** The next entry to send. It runs ahead of the answers. */
  next: number;
  /** Up to here its log is known to equal ours. */
  match: number;
  /** Its last answer was a mismatch, so it gets no entries until the logs' common part is found. */
  isLost: boolean;
}

/**
 * What a leader knows of its two followers. With the leader, either is a majority.
 *
 * Messages are numbered in _rounds_, which the answers repeat. An answer shows that no later leader
 * had been elected when its round began, so a read that came before that is not stale.
 */
export class Leadership {
  /** The first entry of this term. */
  readonly opening: number;
  round = 0;
  confirmedRound = 0;
  readonly #log: Log;
  readonly #followers: Map<Peer, Follower>;
  readonly #send: (to: Peer, append: Append) => void;
  /** The follower that answered the last round first. Rounds for reads go to it alone. */
  #quickest: Peer;
  #isReadWaiting = false;
  #silentTicks = 0;

  constructor(log: Log, peers: Peer[], send: (to: Peer, append: Append) => void) {
    this.opening = log.last.index + 1;
    this.#log = log;
    this.#send = send;
    this.#followers = new Map(
      peers.map((peer) => [peer, { next: this.opening, match: 0, isLost: false }]),
    );
    this.#quickest = peers[0];
  }

  /** The last entry that a majority has. */
  get replicated(): number {
    return Math.max(...Array.from(this.#followers.values(), ({ match }) => match));
  }

  /** Returns whether it still has a majority. */
  tick(): boolean {
    this.broadcast();
    return ++this.#silentTicks <= ALONE_TICKS;
  }

  broadcast(): void {
    this.#startRound([...this.#followers.keys()]);
  }

  /** All the reads that come while a round is under way share the next. */
  read(): void {
    if (this.confirmedRound === this.round) this.#startRound([this.#quickest]);
    else this.#isReadWaiting = true;
  }

  answered({ from, isMatch, index, round }: Extract<Message, { kind: 'appended' }>): void {
    const follower = this.#followers.get(from) as Follower;
    this.#silentTicks = 0;
    if (round > this.confirmedRound) {
      this.confirmedRound = round;
      this.#quickest = from;
    }
    // It may hold less than it once did, if it has lost its disk.
    follower.match = isMatch ? Math.max(follower.match, index) : Math.min(follower.match, index);
    follower.next = isMatch
      ? Math.max(follower.next, index + 1)
      : Math.min(follower.next, index + 1);
    follower.isLost = !isMatch;
    if (isMatch && follower.next === index + 1 && index < this.#log.last.index)
      this.#replicate(from);
    if (this.#isReadWaiting) this.read();
  }

  #startRound(peers: Peer[]): void {
    this.round++;
    this.#isReadWaiting = false;
    for (const peer of peers) this.#replicate(peer);
  }

  #replicate(peer: Peer): void {
    const follower = this.#followers.get(peer) as Follower;
    const base = this.#log.base.index;
    follower.next = Math.max(follower.next, base + 1);
    const previous = this.#log.positionAt(follower.next - 1) as Position;
    const entries = this.#log.entriesFrom(follower.next, follower.isLost ? 0 : MESSAGE_CHARACTERS);
    follower.next += entries.length;
    this.#send(peer, { kind: 'append', previous, base, entries, round: this.round });
  }
}
