import type { Logger } from 'pino';
import type { World } from '../../base/world.ts';
import type { ClusterEvent, FeedEntry } from '../../protocol/events.ts';
import { toneOf, wordsFor } from './event-wording.ts';

export const KEPT_ENTRIES = 1000;
/** So many events of one kind are listed within a window. The rest become one entry at its end. */
export const FOLDING = { listed: 20, windowMs: 3000 };

/** A program may run hundreds of jobs a second, and the scheduler's own line for each is enough. */
const UNLOGGED = new Set<ClusterEvent['kind']>([
  'jobStarted',
  'stageDone',
  'jobSucceeded',
  'jobFailed',
  'jobKilled',
]);

type More = Extract<ClusterEvent, { kind: 'more' }>;

interface Window {
  endMs: number;
  room: number;
  more: More;
}

/** The latest events. A flood of one kind, as a large repair makes, does not wash the others out. */
export class EventFeed {
  /** How many of each kind there have been, listed or not. */
  readonly totals = new Map<ClusterEvent['kind'], number>();
  readonly #world: World;
  readonly #log: Logger;
  readonly #entries: FeedEntry[] = [];
  readonly #windows = new Map<string, Window>();
  #serial = 0;

  constructor(world: World, log: Logger) {
    this.#world = world;
    this.#log = log;
  }

  readonly announce = (event: ClusterEvent): void => {
    this.totals.set(event.kind, (this.totals.get(event.kind) ?? 0) + 1);
    if (!UNLOGGED.has(event.kind)) {
      const level = ['warning', 'bad'].includes(toneOf(event)) ? 'warn' : 'info';
      const { kind, ...fields } = event;
      this.#log[level]({ event: kind, ...fields }, wordsFor(event));
    }
    if (event.kind === 'healed') this.#closeWindows(Number.POSITIVE_INFINITY, 0);
    const window = this.#windowOf(event);
    if (window) window.room--;
    if (window && window.room < 0) window.more.count++;
    else this.#add(event);
  };

  /** Oldest first. */
  after(serial: number): FeedEntry[] {
    return this.#entries.filter((entry) => entry.serial > serial);
  }

  tick(): void {
    this.#closeWindows(this.#world.now(), FOLDING.windowMs);
  }

  #closeWindows(nowMs: number, extensionMs: number): void {
    for (const [key, { endMs, more }] of this.#windows) {
      if (endMs > nowMs) continue;
      if (more.count > 0) this.#add(more);
      // While a flood lasts, it gets one entry for each window.
      if (more.count === 0 || extensionMs === 0) this.#windows.delete(key);
      else
        this.#windows.set(key, {
          endMs: nowMs + extensionMs,
          room: 0,
          more: { ...more, count: 0 },
        });
    }
  }

  #windowOf(event: ClusterEvent): Window | undefined {
    if (event.kind === 'fault' || !('job' in event || 'chunk' in event)) return undefined;
    const owner = 'owner' in event ? event.owner : undefined;
    const key = `${event.kind} ${owner}`;
    const window = this.#windows.get(key) ?? {
      endMs: this.#world.now() + FOLDING.windowMs,
      room: FOLDING.listed,
      more: { kind: 'more', of: event.kind, count: 0, owner },
    };
    this.#windows.set(key, window);
    return window;
  }

  #add(event: ClusterEvent): void {
    const atMs = Date.now();
    // By the clock, so that a reader keeps its place through a restart or a failover.
    this.#serial = Math.max(this.#serial + 1, atMs * 1000);
    this.#entries.push({ serial: this.#serial, atMs, event });
    if (this.#entries.length > KEPT_ENTRIES) this.#entries.shift();
  }
}
