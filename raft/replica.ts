// One of three masters, as the log sees it: feeds the Raft core, and carries out its effects.
import type { Logger } from 'pino';
import { HyraxError } from '../protocol/errors.ts';
import { MiB } from '../protocol/limits.ts';
import type { Message, Peer, Position, RaftEffect, RaftEvent } from './core/events.ts';
import { Raft } from './core/raft.ts';
import type { LogStore } from './log-store.ts';

/** About this much of the log is kept, so that a follower which was briefly away needs no snapshot. */
const KEPT_CHARACTERS = 16 * MiB;
const COMPACT_EVERY_CHARACTERS = 2 * MiB;

/** What the log's entries change. An error in any of its methods but `fetch` ends the process. */
export interface StateMachine {
  apply(index: number, data: string): void;
  /** Makes all that has been applied durable. */
  sync(): void;
  /** Takes its own state, or an empty one, as the cluster's at that entry. */
  found(index: number): void;
  /** Gets the leader's state, which holds at least the entries up to the position. */
  fetch(from: Peer, term: number): Promise<Position>;
  /** Replaces its state with the one last fetched. With `isOwn`, no other master has the old one. */
  install(isOwn: boolean): void;
  lead(term: number): void;
  stepDown(): void;
}

export interface ReplicaOptions {
  self: Peer;
  peers: Peer[];
  store: LogStore;
  machine: StateMachine;
  send(to: Peer, message: Message): void;
  log: Logger;
}

type Done = (error?: unknown) => void;

export function deposedError(): HyraxError {
  return new HyraxError('ESTANDBY', 'this master has stopped leading');
}

export class Replica {
  readonly raft: Raft;
  /** Set while it serves: its term. */
  leading: number | undefined;
  readonly #options: ReplicaOptions;
  /** An effect may cause an event, which waits until the effects before it are done. */
  readonly #events: RaftEvent[] = [];
  readonly #proposals = new Map<number, Done>();
  #reads: { round: number; done: Done }[] = [];
  /** Places to which the log can be compacted, each with the characters that were applied by then. */
  readonly #marks: { index: number; characters: number }[] = [];
  #characters = 0;
  #isFetching = false;

  constructor(options: ReplicaOptions) {
    this.#options = options;
    this.raft = new Raft({ ...options, ...options.store.load(), random: Math.random });
  }

  /** `done` is called as soon as the entry has been applied here. After an error, it may yet be. */
  propose(data: string, done: Done): void {
    this.#proposals.set(this.raft.log.last.index + 1, done);
    this.handle({ kind: 'propose', data });
  }

  /** Calls `done` once it is sure that no other master had taken over by the time of this call. */
  confirm(done: Done): void {
    this.#reads.push({ round: this.raft.nextRound, done });
    // The reads of one turn share a round.
    if (this.#reads.at(-2)?.round !== this.raft.nextRound) setImmediate(() => this.#startRead());
  }

  handle(event: RaftEvent): void {
    if (this.#events.push(event) > 1) return;
    for (; this.#events.length > 0; this.#events.shift()) {
      for (const effect of this.raft.handle(this.#events[0])) this.#perform(effect);
    }
    if (event.kind === 'tick') this.#compact();
  }

  #startRead(): void {
    if (this.#reads.at(-1)?.round === this.raft.nextRound) this.handle({ kind: 'read' });
  }

  #perform(effect: RaftEffect): void {
    const { store, machine, send, log } = this.#options;
    switch (effect.kind) {
      case 'send':
        send(effect.to, effect.message);
        break;
      case 'promise':
        store.promise(effect.promises);
        break;
      case 'store':
        store.replaceFrom(effect.from, effect.entries);
        break;
      case 'apply':
        this.#apply(effect.index, effect.data);
        break;
      case 'found':
      case 'install':
        if (effect.kind === 'found') machine.found(effect.base.index);
        else machine.install(store.unjoin(effect.base));
        this.#marks.length = 0;
        store.compact(effect.base, true);
        break;
      case 'fetch':
        void this.#fetch(effect.from, effect.term);
        break;
      case 'lead':
        log.info({ term: effect.term }, 'this master leads');
        this.leading = effect.term;
        machine.lead(effect.term);
        break;
      case 'deposed':
        this.#stepDown();
        break;
      case 'confirmed': {
        const reads = this.#reads;
        this.#reads = reads.filter(({ round }) => round > effect.round);
        // After the other effects, which a request must not come between.
        for (const { round, done } of reads) if (round <= effect.round) queueMicrotask(done);
      }
    }
  }

  #apply(index: number, data: string): void {
    if (data !== '') this.#options.machine.apply(index, data);
    this.#characters += data.length;
    if (this.#characters - (this.#marks.at(-1)?.characters ?? 0) > COMPACT_EVERY_CHARACTERS) {
      this.#marks.push({ index, characters: this.#characters });
    }
    this.#proposals.get(index)?.();
    this.#proposals.delete(index);
  }

  #compact(): void {
    const [oldest] = this.#marks;
    if (!oldest || this.#characters - oldest.characters < KEPT_CHARACTERS) return;
    this.#marks.shift();
    this.#options.machine.sync();
    this.#options.store.compact(this.raft.log.positionAt(oldest.index) as Position);
    this.handle({ kind: 'compact', index: oldest.index });
  }

  async #fetch(from: Peer, term: number): Promise<void> {
    const { machine, log } = this.#options;
    if (this.#isFetching) return;
    this.#isFetching = true;
    log.info({ from }, "fetching the leader's metadata");
    const position = await machine.fetch(from, term).catch((err) => {
      log.warn({ err }, "cannot fetch the leader's metadata");
    });
    this.#isFetching = false;
    if (position) this.handle({ kind: 'fetched', term, position });
  }

  #stepDown(): void {
    if (this.leading === undefined) return;
    this.#options.log.warn({ term: this.leading }, 'this master no longer leads');
    this.leading = undefined;
    this.#options.machine.stepDown();
    const waiting = [...this.#proposals.values(), ...this.#reads.map(({ done }) => done)];
    this.#proposals.clear();
    this.#reads = [];
    for (const done of waiting) done(deposedError());
  }
}
