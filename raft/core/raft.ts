// The Raft core makes three masters agree on one log. It does no I/O: ../replica.ts feeds it events
// and carries out its effects.
//
// State       A term and a vote (`Promises`), the log (log.ts), how much of it is committed, and a
//             role. A leader also knows how far each follower is (leadership.ts).
// Events      A tick passes; a message arrives; the leader is given an entry, or a read.
// Effects     Send a message; store promises or entries; apply an entry; lead, or stop leading.
// Invariants  A term has at most one leader. An entry is applied only once two masters have stored
//             it, and every later leader has it. A read is confirmed only by the latest leader.
//
// It is Raft with pre-vote and check-quorum, for exactly three masters, and one addition. A master with
// a new disk has forgotten what it promised, so it stays out until both of the others have told it
// their term and last position. It then votes in no term so far, and for no log that is behind
// theirs. The same rule starts a new cluster, and lets only a master that has data found it.
import type { Message, Peer, Position, Promises, RaftEffect, RaftEvent } from './events.ts';
import { Leadership } from './leadership.ts';
import { isBefore, type Log } from './log.ts';

/** Time is counted in ticks, so a master that was frozen does not blame the others for it. */
export const TICK_MS = 100;
const ELECTION_TICKS = { least: 10, most: 15 };
/** When the connection to the leader closes, there is little reason to wait. */
const HASTY_TICKS = { least: 1, most: 4 };
/** Where the log of a master that has not joined ends: before any entry of a cluster's. */
export const UNJOINED = { empty: { term: 0, index: 0 }, withData: { term: 0, index: 1 } };
/** Where a founder's log starts. */
export const FIRST_INDEX = 2;

type Of<Kind> = Extract<Message, { kind: Kind }>;
type Body<Whole = Message> = Whole extends Message ? Omit<Whole, 'from' | 'term'> : never;

type Role =
  | { kind: 'joining'; nonce: number; answers: Map<Peer, Of<'probed'>> }
  | { kind: 'follower'; leader?: Peer; silentTicks: number }
  | { kind: 'candidate'; isTrial: boolean }
  | { kind: 'leader'; leadership: Leadership };

export interface RaftOptions {
  self: Peer;
  /** The other two. */
  peers: Peer[];
  random(): number;
  promises: Promises | undefined;
  log: Log;
}

export class Raft {
  readonly log: Log;
  /** Every entry up to here has been committed, and has had its `apply` effect. */
  commit: number;
  readonly #self: Peer;
  readonly #peers: Peer[];
  readonly #random: () => number;
  #promises: Promises;
  #role: Role;
  #ticksToElection = 0;
  #effects: RaftEffect[] = [];

  constructor({ self, peers, random, promises, log }: RaftOptions) {
    this.log = log;
    this.commit = log.base.index;
    this.#self = self;
    this.#peers = peers;
    this.#random = random;
    this.#promises = promises ?? { term: 0, votedFor: null, floor: log.last };
    this.#role = promises
      ? { kind: 'follower', silentTicks: 0 }
      : { kind: 'joining', nonce: random(), answers: new Map() };
    this.#restartTimer();
  }

  get term(): number {
    return this.#promises.term;
  }

  /** The leader, as far as this master knows. */
  get leader(): Peer | undefined {
    const role = this.#role;
    return role.kind === 'leader' ? this.#self : role.kind === 'follower' ? role.leader : undefined;
  }

  /** Whether its disk is new, and does not yet hold all that the old one may have. */
  get isCatchingUp(): boolean {
    return this.#role.kind === 'joining' || isBefore(this.log.last, this.#promises.floor);
  }

  /** The round that confirms a read which comes now. */
  get nextRound(): number {
    return this.#role.kind === 'leader'
      ? this.#role.leadership.round + 1
      : Number.POSITIVE_INFINITY;
  }

  handle(event: RaftEvent): RaftEffect[] {
    this.#effects = [];
    const role = this.#role;
    switch (event.kind) {
      case 'tick':
        this.#tick();
        break;
      case 'message':
        this.#receive(event.message);
        break;
      case 'propose':
        if (role.kind === 'leader') this.#propose(role.leadership, event.data);
        break;
      case 'read':
        if (role.kind === 'leader') role.leadership.read();
        break;
      case 'peerLost':
        if (role.kind !== 'follower' || role.leader !== event.peer) break;
        role.leader = undefined;
        this.#restartTimer(HASTY_TICKS);
        break;
      case 'termSeen':
        if (role.kind !== 'joining') this.#seeTerm(event.term);
        break;
      case 'fetched':
        this.#install(event.term, event.position);
        break;
      case 'compact':
        this.log.dropUpTo(event.index);
        break;
    }
    return this.#effects;
  }

  #tick(): void {
    const role = this.#role;
    if (role.kind === 'joining') {
      for (const peer of this.#peers) this.#send(peer, { kind: 'probe', nonce: role.nonce });
    } else if (role.kind === 'leader') {
      if (!role.leadership.tick()) this.#follow(undefined);
    } else {
      if (role.kind === 'follower' && ++role.silentTicks >= ELECTION_TICKS.least)
        role.leader = undefined;
      if (--this.#ticksToElection <= 0 && !this.isCatchingUp) this.#campaign(true);
    }
  }

  #receive(message: Message): void {
    const role = this.#role;
    if (message.kind === 'probe') {
      const { floor } = this.#promises;
      const last = isBefore(this.log.last, floor) ? floor : this.log.last;
      this.#send(message.from, { kind: 'probed', nonce: message.nonce, last });
    } else if (role.kind === 'joining') {
      if (message.kind === 'probed' && message.nonce === role.nonce)
        role.answers.set(message.from, message);
      if (role.answers.size === this.#peers.length) this.#join([...role.answers.values()]);
    } else if (message.kind === 'vote') {
      this.#vote(message);
    } else if (message.kind === 'voted') {
      this.#countVote(message);
    } else if (message.kind === 'append') {
      this.#append(message);
    } else if (message.kind === 'appended') {
      this.#appended(message);
    }
  }

  #join(answers: Of<'probed'>[]): void {
    const term = Math.max(...answers.map((answer) => answer.term));
    const floor = answers.reduce(
      (most, { last }) => (isBefore(most, last) ? last : most),
      this.log.last,
    );
    this.#promise({ term, votedFor: this.#self, floor });
    this.#follow(undefined);
    this.#restartTimer(HASTY_TICKS);
  }

  #campaign(isTrial: boolean): void {
    this.#role = { kind: 'candidate', isTrial };
    this.#restartTimer(isTrial ? HASTY_TICKS : ELECTION_TICKS);
    if (!isTrial) this.#promise({ term: this.term + 1, votedFor: this.#self });
    const term = this.term + Number(isTrial);
    for (const peer of this.#peers)
      this.#send(peer, { kind: 'vote', last: this.log.last, isTrial }, term);
  }

  #vote({ from, term, last, isTrial }: Of<'vote'>): void {
    if (!isTrial) this.#seeTerm(term);
    const { votedFor, floor } = this.#promises;
    // A master that still hears its leader does not help to replace it.
    const isFree = isTrial
      ? term > this.term && this.leader === undefined
      : term === this.term && (votedFor ?? from) === from;
    const isGranted = isFree && !isBefore(last, this.log.last) && !isBefore(last, floor);
    if (isGranted && !isTrial) this.#promise({ votedFor: from });
    if (isGranted) this.#restartTimer();
    // Of two that start together, one yields, or they would split the vote.
    if (isGranted && isTrial && from < this.#self) this.#follow(undefined);
    this.#send(from, { kind: 'voted', isTrial, isGranted }, isGranted ? term : this.term);
  }

  /** One vote and its own are a majority. */
  #countVote({ term, isTrial, isGranted }: Of<'voted'>): void {
    if (!isGranted) this.#seeTerm(term);
    const role = this.#role;
    const isAwaited = role.kind === 'candidate' && role.isTrial === isTrial;
    if (!isGranted || !isAwaited || term !== this.term + Number(isTrial)) return;
    if (isTrial) this.#campaign(false);
    else this.#lead();
  }

  #lead(): void {
    if (this.log.last.term === 0)
      this.#restartLog('found', { term: this.term, index: FIRST_INDEX });
    const leadership = new Leadership(this.log, this.#peers, (to, append) =>
      this.#send(to, { ...append, commit: this.commit }),
    );
    this.#role = { kind: 'leader', leadership };
    this.#propose(leadership, '');
  }

  /** The followers store it while the leader does. No answer is handled before that is done. */
  #propose(leadership: Leadership, data: string): void {
    const [from, entries] = [this.log.last.index + 1, [{ term: this.term, data }]];
    this.log.replaceFrom(from, entries);
    leadership.broadcast();
    this.#effects.push({ kind: 'store', from, entries });
  }

  #append({ from, term, previous, base, entries, commit, round }: Of<'append'>): void {
    const { log } = this;
    const answer = (isMatch: boolean, index: number, answered = round): void =>
      this.#send(from, { kind: 'appended', isMatch, index, round: answered });
    // Its sender may lead again by now, and must not take this for an answer to a new round.
    if (term < this.term) return void answer(false, log.last.index, 0);
    this.#seeTerm(term);
    this.#follow(from);
    if (previous.index < log.base.index) return void answer(true, log.base.index);
    if (!log.has(previous)) {
      if (previous.index === base) this.#effects.push({ kind: 'fetch', from, term });
      return void answer(false, Math.min(this.commit, previous.index - 1));
    }

    const held = entries.findIndex(
      ({ term }, at) => !log.has({ term, index: previous.index + 1 + at }),
    );
    if (held >= 0) {
      const news = { from: previous.index + 1 + held, entries: entries.slice(held) };
      log.replaceFrom(news.from, news.entries);
      this.#effects.push({ kind: 'store', ...news });
    }
    const matched = previous.index + entries.length;
    answer(true, matched);
    this.#commitUpTo(Math.min(commit, matched));
  }

  #appended(answer: Of<'appended'>): void {
    this.#seeTerm(answer.term);
    if (this.#role.kind !== 'leader' || answer.term !== this.term) return;
    const { leadership } = this.#role;
    const { opening, confirmedRound } = leadership;
    const wasServing = this.commit >= opening;
    leadership.answered(answer);
    // An entry of an earlier term may yet be replaced, however many have it, until one of this term is safe.
    if (leadership.replicated >= opening) this.#commitUpTo(leadership.replicated);
    if (!wasServing && this.commit >= opening)
      this.#effects.push({ kind: 'lead', term: this.term });
    if (leadership.confirmedRound > confirmedRound) {
      this.#effects.push({ kind: 'confirmed', round: leadership.confirmedRound });
    }
  }

  #commitUpTo(index: number): void {
    while (this.commit < index) {
      const data = this.log.entryAt(++this.commit)?.data as string;
      this.#effects.push({ kind: 'apply', index: this.commit, data });
    }
  }

  #install(term: number, position: Position): void {
    const isNeeded = position.index >= this.log.base.index && !this.log.has(position);
    if (term === this.term && isNeeded) this.#restartLog('install', position);
  }

  #restartLog(kind: 'found' | 'install', base: Position): void {
    this.log.restartAt(base);
    this.commit = base.index;
    this.#effects.push({ kind, base });
  }

  #seeTerm(term: number): void {
    if (term <= this.term) return;
    this.#follow(undefined);
    this.#promise({ term, votedFor: null });
  }

  #follow(leader: Peer | undefined): void {
    if (this.#role.kind === 'leader') this.#effects.push({ kind: 'deposed' });
    this.#role = { kind: 'follower', leader, silentTicks: 0 };
    this.#restartTimer();
  }

  #promise(change: Partial<Promises>): void {
    this.#promises = { ...this.#promises, ...change };
    this.#effects.push({ kind: 'promise', promises: this.#promises });
  }

  #restartTimer({ least, most } = ELECTION_TICKS): void {
    this.#ticksToElection = least + Math.floor(this.#random() * (most - least + 1));
  }

  #send(to: Peer, body: Body, term = this.term): void {
    this.#effects.push({ kind: 'send', to, message: { ...body, from: this.#self, term } });
  }
}
