import { serialize } from 'node:v8';
import { type Bundle, Bundler } from '../bundler.ts';
import { type ClassEntry, ClassRegistry, type ClassTable, className } from '../classes.ts';
import { Refusal, rootOf } from '../refusal.ts';
import type { Ref, Shipment } from '../shipment.ts';
import { assignmentBy, callbacksAmong } from './assignments.ts';
import { Packages } from './exports.ts';
import { stateOf } from './instances.ts';
import { Packing, refuse, type ShipperState } from './packing.ts';
import { link } from './units.ts';

export interface ShipperOptions {
  /** A descriptor to send in place of an object. A HyraxError thrown here refuses the object. */
  handleOf(value: object): unknown | undefined;
}

export interface Item {
  value: unknown;
  /** Begins the sentence of a refusal: "the function given to map at top.ts:12". */
  label: string;
}

export interface Packed {
  bytes: Uint8Array;
  /** By the SHA-256 of their bytes, in hex. */
  bundles: Map<string, Uint8Array>;
}

/** Packs the functions and values of one application for its executors. */
export class Shipper {
  readonly classes: ClassTable;
  readonly #state: ShipperState;
  readonly #bundler = new Bundler();
  readonly #registry = new ClassRegistry();
  /**
   * The classes whose instances may lie in stored or cached records. Every shipment carries them
   * all, because an executor may have missed any earlier one.
   */
  readonly #standing = new Set<object>();
  /** Those of them that records have named since the last shipment. */
  readonly #wanted = new Set<object>();

  constructor(options: ShipperOptions) {
    this.#state = {
      handleOf: (value) => options.handleOf(value),
      packages: new Packages(),
      symbolIds: new Map(),
    };
    this.classes = {
      idOf: (prototype) => this.#idOf(prototype),
      prototypeOf: (id) => this.#registry.prototypeOf(id),
    };
  }

  /** Rejects with EINVAL, naming the first thing that cannot travel and what to do about it. */
  async pack(items: Item[]): Promise<Packed> {
    const { packages } = this.#state;
    for (;;) {
      const packing = new Packing(this.#state);
      let current: object | undefined;
      let roots: Ref[];
      try {
        roots = items.map(({ value, label }) => packing.refOf(value, { kind: 'root', label }));
        packing.complete();
        for (current of this.#standing) {
          const label = `the class ${className(current)}`;
          const ref = packing.refOf(current, { kind: 'root', label, standingClass: current });
          packing.prototypes.set(current, ref);
          packing.complete();
        }
      } catch (error) {
        // What stopped the walk may be the inside of a package, which need not be walked at all.
        const unexplored = [...packing.scripts].filter((script) => !packages.hasExplored(script));
        if (unexplored.length > 0) {
          await packages.explore(unexplored);
          continue;
        }
        // One class that cannot travel must not fail every later action of a REPL session.
        if (current) this.#standing.delete(current);
        if (!current || this.#wanted.delete(current)) throw error;
        continue;
      }
      return this.#seal(packing, roots);
    }
  }

  async #seal(packing: Packing, roots: Ref[]): Promise<Packed> {
    this.#wanted.clear();
    for (const callback of callbacksAmong(packing.closures)) {
      const refusal = assignmentBy(callback);
      if (refusal) throw refuse(callback.trail, refusal);
    }
    const code = link(packing.closures, ({ trail }, refusal) => refuse(trail, refusal));
    const bundles = await this.#bundlesFor(packing);

    const classes = Array.from(packing.prototypes, ([prototype, ref]) => {
      const { id, state } = this.#entryOf(prototype);
      if (state === 'public') this.#standing.add(prototype);
      return { id, state, prototype: ref };
    });
    const shipment: Shipment = {
      ...code,
      roots,
      classes,
      parts: packing.parts,
      globals: [...packing.globals],
      bundles: bundles.map(({ hash, isCommonJs }) => ({ hash, isCommonJs })),
    };
    return {
      bytes: serialize(shipment),
      bundles: new Map(bundles.map(({ hash, bytes }) => [hash, bytes])),
    };
  }

  #bundlesFor({ requests }: Packing): Promise<Bundle[]> {
    return Promise.all(
      Array.from(requests, ([request, { trail }]) =>
        this.#bundler.bundle(request).catch((error) => {
          const { standingClass } = rootOf(trail);
          if (standingClass) this.#standing.delete(standingClass);
          throw error instanceof Refusal ? refuse(trail, error) : error;
        }),
      ),
    );
  }

  #idOf(prototype: object): number | undefined {
    if (this.#entryOf(prototype).state === 'public' && !this.#standing.has(prototype)) {
      this.#standing.add(prototype);
      this.#wanted.add(prototype);
    }
    return this.#registry.idOf(prototype);
  }

  #entryOf(prototype: object): ClassEntry {
    const registry = this.#registry;
    return (
      registry.entryOf(prototype) ??
      registry.add({ id: registry.size, prototype, state: stateOf(prototype) })
    );
  }
}
