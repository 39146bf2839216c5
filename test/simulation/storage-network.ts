// Time and links for the storage simulator. All chance comes from one seed.
import type { DatanodeChannel } from '../../namenode/replicas/datanodes.ts';
import type { DatanodeCommand, DatanodeMessage } from '../../protocol/storage.ts';
import { fakeWorld } from '../support/world.ts';

const STEP_MS = 10;

export class Network {
  readonly world: ReturnType<typeof fakeWorld>;
  /** While set, delays are sometimes long, and messages are sometimes delivered twice. */
  isRough = true;
  readonly #agenda = new Map<number, (() => void)[]>();

  constructor(seed: number) {
    this.world = fakeWorld(seed);
  }

  chance(probability: number) {
    return this.world.random() < probability;
  }

  between(least: number, most: number) {
    return least + Math.floor(this.world.random() * (most - least + 1));
  }

  pick<Item>(items: readonly Item[]): Item | undefined {
    return items[this.between(0, items.length - 1)];
  }

  delay() {
    return STEP_MS * this.between(1, this.isRough && this.chance(0.05) ? 150 : 5);
  }

  after(ms: number, event: () => void) {
    const atMs = this.world.now() + Math.max(STEP_MS, ms);
    if (!this.#agenda.get(atMs)?.push(event)) this.#agenda.set(atMs, [event]);
  }

  run(ms: number) {
    for (let passed = 0; passed < ms; passed += STEP_MS) {
      this.world.advance(STEP_MS);
      for (const event of this.#agenda.get(this.world.now()) ?? []) event();
      this.#agenda.delete(this.world.now());
    }
  }
}

type Listener = Parameters<DatanodeChannel['listen']>[0];

/**
 * One link. As over TCP, what arrives is in order, and a loss takes all that follows with it. Each
 * end finds out by itself and later that the link has closed, and until then goes on using it.
 */
export class Wire {
  onCommand: (command: DatanodeCommand) => void = () => {};
  isOpenAtNode = true;
  /** Everything is dropped, and neither end is told. */
  isSevered = false;
  readonly master: DatanodeChannel;
  readonly #network: Network;
  readonly #lastArrivalMs = { up: 0, down: 0 };
  #listener: Listener | undefined;

  constructor(network: Network, onSend: (command: DatanodeCommand) => void) {
    this.#network = network;
    this.master = {
      send: (command) => {
        if (!this.#listener) return;
        onSend(command);
        this.#carry('down', () => this.isOpenAtNode && this.onCommand(command));
      },
      listen: (listener) => {
        this.#listener = listener;
      },
      close: () => {
        const listener = this.#listener;
        this.#listener = undefined;
        listener?.closed();
        this.#carry('down', () => this.close());
      },
    };
  }

  tell(message: DatanodeMessage) {
    if (this.isOpenAtNode) this.#carry('up', () => this.#listener?.message(message));
  }

  /** At the node's end. */
  close() {
    if (this.isOpenAtNode) this.#carry('up', () => this.master.close());
    this.isOpenAtNode = false;
  }

  /** The master's process is gone. What it had sent may still arrive. */
  orphan() {
    this.#listener = undefined;
    this.#carry('down', () => this.close());
  }

  #carry(way: 'up' | 'down', deliver: () => void) {
    const network = this.#network;
    const now = network.world.now();
    const atMs = Math.max(this.#lastArrivalMs[way], now + network.delay());
    this.#lastArrivalMs[way] = atMs;
    const copies = network.isRough && network.chance(0.02) ? 2 : 1;
    network.after(atMs - now, () => {
      for (let copy = 0; copy < copies && !this.isSevered; copy++) deliver();
    });
  }
}
