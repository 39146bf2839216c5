// One seed: three masters with the production Raft core, through a storm and then a calm.
//
// A master's disk holds what its effects have stored. A crash may come between any two effects, and
// also takes what was applied since the last compaction, as an unsynced database would lose it.
import { ok } from 'node:assert';
import type {
  Entry,
  Message,
  Position,
  Promises,
  RaftEffect,
  RaftEvent,
} from '../../raft/core/events.ts';
import { Log } from '../../raft/core/log.ts';
import { Raft, UNJOINED } from '../../raft/core/raft.ts';
import { fakeWorld } from '../support/world.ts';

const NAMES = ['a', 'b', 'c'];
const STORM_TICKS = 300;
const CALM_TICKS = 300;
const STEPS_PER_TICK = 4;

/** A database: the index of its last entry, and a digest of all that it was made from. */
interface State {
  index: number;
  digest: number;
}

interface Disk {
  promises?: Promises;
  base: Position;
  entries: Entry[];
  state: State;
}

interface Master {
  name: string;
  disk: Disk;
  /** Absent while it is down. */
  life?: { raft: Raft; state: State; isServing: boolean; isFetching?: boolean; reads: Read[] };
  isPaused: boolean;
  /** What waits in its sockets while it is paused. */
  inbox: RaftEvent[];
}

interface Read {
  round: number;
  /** The last entry that any caller had been told of when the read came. */
  acknowledged: number;
}

const blankDisk = (): Disk => ({
  base: UNJOINED.empty,
  entries: [],
  state: { index: 0, digest: 0 },
});

function digestOf(previous: number, data: string) {
  return (Math.imul(previous, 31) + Number(data) + 1) | 0;
}

class Simulation {
  readonly counts = { terms: 0, committed: 0, reads: 0, installs: 0, wipes: 0 };
  readonly #Core: typeof Raft;
  readonly #random: () => number;
  readonly #masters: Master[] = NAMES.map((name) => ({
    name,
    disk: blankDisk(),
    isPaused: false,
    inbox: [],
  }));
  readonly #agenda: (() => void)[][] = [];
  /** One-way cuts, as `from to`. */
  readonly #cuts = new Set<string>();
  readonly #leaders = new Map<number, string>();
  /** The digest after each committed entry. */
  readonly #history = new Map<number, number>();
  /** How rough this seed's storm is, so that some seeds get far and others never rest. */
  readonly #roughness: {
    faults: number;
    loss: number;
    late: number;
    ambush: number;
    bytes: number;
  };
  readonly #hasData: boolean;
  #step = 0;
  #isStorm = true;
  #proposed = 0;
  #acknowledged = 0;

  constructor(seed: number, Core: typeof Raft) {
    this.#Core = Core;
    this.#random = fakeWorld(seed).random;
    this.#roughness = {
      faults: this.#pick([0.3, 1, 3]),
      loss: this.#pick([0, 0.05, 0.3]),
      late: this.#pick([0, 0.02, 0.2]),
      ambush: this.#pick([0, 0.6]),
      // With large entries, a message holds only one.
      bytes: this.#pick([1, 2 ** 20]),
    };
    this.#hasData = seed % 2 === 0;
    if (this.#hasData)
      Object.assign(this.#masters[seed % 3].disk, {
        base: UNJOINED.withData,
        state: { index: 0, digest: 7 },
      });
    for (const master of this.#masters) this.#start(master);
  }

  run() {
    for (let tick = 0; tick < STORM_TICKS; tick++) {
      this.#inflict();
      this.#tick(true);
    }
    this.#isStorm = false;
    this.#cuts.clear();
    for (const master of this.#masters) this.#resume(master);
    for (const master of this.#masters) if (!master.life) this.#start(master);
    const [committed, reads] = [this.#acknowledged, this.counts.reads];
    const hasProgressed = () => this.#acknowledged > committed + 5 && this.counts.reads > reads;
    for (let tick = 0; !hasProgressed(); tick++) {
      ok(tick < CALM_TICKS, 'there is no progress once the faults have stopped');
      this.#tick(true);
    }
    const isEqual = () =>
      this.#masters.every(
        ({ life }) => life?.state.digest === this.#history.get(this.#acknowledged),
      );
    for (let tick = 0; !isEqual(); tick++) {
      ok(tick < CALM_TICKS, 'the databases do not become equal');
      this.#tick(false);
    }
    return { ...this.counts, terms: this.#leaders.size, committed: this.#history.size };
  }

  #inflict() {
    const happens = (likelihood: number) => this.#random() < likelihood * this.#roughness.faults;
    const leader = this.#masters.find(({ name, life }) => life?.raft.leader === name);
    const master = (this.#random() < 0.5 && leader) || this.#pick(this.#masters);
    const other = this.#pick(NAMES);
    if (happens(0.02)) this.#crash(master);
    if (happens(0.015)) master.isPaused = true;
    if (happens(0.02))
      this.#cuts.add(this.#random() < 0.5 ? `${master.name} ${other}` : `${other} ${master.name}`);
    if (happens(0.015)) this.#isolate(master);
    if (this.#random() < 0.05) this.#cuts.clear();
    if (happens(0.002)) this.#handle(master, { kind: 'termSeen', term: this.#leaders.size + 3 });
    for (const each of this.#masters) {
      if (!each.life && this.#random() < 0.2) this.#start(each);
      if (this.#random() < 0.05) this.#resume(each);
    }
    // One disk at a time is lost: the others are whole, and have been for the cluster's founding.
    const isWhole = ({ life, disk }: Master) =>
      life && !life.raft.isCatchingUp && disk.base.term > 0;
    if (happens(0.01) && this.#masters.every((each) => each === master || isWhole(each))) {
      this.#crash(master);
      master.disk = blankDisk();
      this.counts.wipes++;
    }
  }

  #tick(hasCallers: boolean) {
    for (let step = 0; step < STEPS_PER_TICK; step++) {
      for (const action of this.#agenda[this.#step] ?? []) action();
      this.#step++;
      const master = this.#masters[step];
      if (master && !master.isPaused) this.#handle(master, { kind: 'tick' });
      const chosen = this.#pick(this.#masters);
      if (hasCallers && !chosen.isPaused) this.#serve(chosen);
    }
  }

  #serve(master: Master) {
    const { life, disk } = master;
    const roll = this.#random();
    if (life && roll < 0.03 && life.raft.commit > disk.base.index) {
      const base = life.raft.log.positionAt(life.raft.commit) as Position;
      Object.assign(disk, {
        state: life.state,
        entries: disk.entries.slice(base.index - disk.base.index),
        base,
      });
      this.#handle(master, { kind: 'compact', index: base.index });
    } else if (life?.isServing && roll < 0.4) {
      // A stand-in for a string of that length.
      const number = ++this.#proposed;
      const data = { length: this.#roughness.bytes, valueOf: () => number } as unknown as string;
      this.#handle(master, { kind: 'propose', data });
    } else if (life?.isServing && roll < 0.7) {
      life.reads.push({ round: life.raft.nextRound, acknowledged: this.#acknowledged });
      this.#handle(master, { kind: 'read' });
    }
  }

  #start(master: Master) {
    const { name: self, disk } = master;
    const log = new Log(disk.base, [...disk.entries]);
    const peers = NAMES.filter((name) => name !== self);
    const raft = new this.#Core({
      self,
      peers,
      random: this.#random,
      promises: disk.promises,
      log,
    });
    master.life = { raft, state: disk.state, isServing: false, reads: [] };
  }

  #isolate({ name }: Master) {
    for (const other of NAMES) this.#cuts.add(`${name} ${other}`).add(`${other} ${name}`);
  }

  #crash(master: Master) {
    Object.assign(master, { life: undefined, isPaused: false, inbox: [] });
    for (const other of this.#masters) {
      if (this.#random() < 0.7)
        this.#later(() => this.#handle(other, { kind: 'peerLost', peer: master.name }));
    }
  }

  /** A read is the first thing that a leader which was frozen sees. */
  #resume(master: Master) {
    if (!master.isPaused) return;
    master.isPaused = false;
    this.#serve(master);
    for (const event of master.inbox.splice(0)) this.#handle(master, event);
  }

  #handle(master: Master, event: RaftEvent) {
    if (master.isPaused) return void master.inbox.push(event);
    const { life } = master;
    const effects = life?.raft.handle(event) ?? [];
    const isAmbushed = this.#isStorm && this.#random() < this.#roughness.ambush;
    // A new leader is cut off before its first entry leaves, or as it commits its first.
    const isNewLeader = life?.raft.leader === master.name && !life.isServing;
    if (
      isAmbushed &&
      isNewLeader &&
      effects.some(({ kind }) => kind === 'store' || kind === 'apply')
    ) {
      this.#cuts.clear();
      this.#isolate(master);
    }
    for (const effect of effects) {
      const isCritical =
        effect.kind !== 'send' && effect.kind !== 'confirmed' && effect.kind !== 'apply';
      if (this.#isStorm && isCritical && this.#random() < 0.01 * this.#roughness.faults)
        return this.#crash(master);
      this.#perform(master, effect, event);
    }
    // A voter restarts at once, while a rival may still be asking.
    if (
      isAmbushed &&
      event.kind === 'message' &&
      event.message.kind === 'vote' &&
      !event.message.isTrial &&
      life
    )
      this.#start(master);
    if (life?.raft.leader !== master.name) return;
    const first = this.#leaders.get(life.raft.term) ?? master.name;
    ok(first === master.name, `term ${life.raft.term} has two leaders`);
    this.#leaders.set(life.raft.term, first);
  }

  #perform(master: Master, effect: RaftEffect, cause: RaftEvent & { state?: State }) {
    const { disk } = master;
    const life = master.life as NonNullable<Master['life']>;
    switch (effect.kind) {
      case 'send':
        return this.#carry(effect.to, effect.message);
      case 'promise':
        disk.promises = effect.promises;
        return;
      case 'store':
        disk.entries = [
          ...disk.entries.slice(0, effect.from - disk.base.index - 1),
          ...effect.entries,
        ];
        return;
      case 'found':
      case 'install':
        if (effect.kind === 'install') this.counts.installs++;
        // A vote that comes very late may make a second founder, which can commit nothing.
        else ok(life.state.digest === (this.#hasData ? 7 : 0), 'a founder drops data');
        life.state = cause.state ?? { ...life.state, index: effect.base.index };
        Object.assign(disk, { base: effect.base, entries: [], state: life.state });
        return;
      case 'apply': {
        const { index, data } = effect;
        ok(index === life.state.index + 1, `${master.name} skips to entry ${index}`);
        life.state = { index, digest: digestOf(life.state.digest, data) };
        ok(
          (this.#history.get(index) ?? life.state.digest) === life.state.digest,
          `committed entry ${index} is lost`,
        );
        this.#history.set(index, life.state.digest);
        if (life.isServing) this.#acknowledged = Math.max(this.#acknowledged, index);
        return;
      }
      case 'fetch':
        return this.#fetch(master, effect.from, effect.term);
      case 'lead':
        life.isServing = true;
        this.#acknowledged = Math.max(this.#acknowledged, life.state.index);
        return;
      case 'deposed':
        Object.assign(life, { isServing: false, reads: [] });
        return;
      case 'confirmed':
        for (const { acknowledged } of life.reads.filter(({ round }) => round <= effect.round)) {
          ok(life.state.index >= acknowledged, `${master.name} serves a stale read`);
          this.counts.reads++;
        }
        life.reads = life.reads.filter(({ round }) => round > effect.round);
    }
  }

  #fetch(master: Master, from: string, term: number) {
    const { life } = master;
    const source = this.#masters[NAMES.indexOf(from)].life;
    if (!life || life.isFetching || source?.raft.leader !== from || source.raft.term !== term)
      return;
    const position = source.raft.log.positionAt(source.raft.commit) as Position;
    const event = { kind: 'fetched', term, position, state: source.state } as const;
    life.isFetching = true;
    this.#later(() => {
      life.isFetching = false;
      if (master.life === life && !this.#cuts.has(`${from} ${master.name}`))
        this.#handle(master, event);
    });
  }

  #carry(to: string, message: Message) {
    if (this.#cuts.has(`${message.from} ${to}`)) return;
    if (this.#isStorm && this.#random() < this.#roughness.loss) return;
    const deliver = () =>
      this.#handle(this.#masters[NAMES.indexOf(to)], { kind: 'message', message });
    this.#later(deliver);
    if (this.#isStorm && this.#random() < 0.03) this.#later(deliver);
  }

  #later(action: () => void) {
    const isLate = this.#isStorm && this.#random() < this.#roughness.late;
    const at = this.#step + 1 + Math.floor(this.#random() * (isLate ? 200 : 2));
    this.#agenda[at] ??= [];
    this.#agenda[at].push(action);
  }

  #pick<Item>(items: Item[]) {
    return items[Math.floor(this.#random() * items.length)];
  }
}

/** Throws if a rule is broken. Returns how much happened. */
export function simulateRaft(seed: number, Core = Raft) {
  return new Simulation(seed, Core).run();
}
