import { serialize } from 'node:v8';
import { HyraxError } from '../../../protocol/errors.ts';
import type { BlobId } from '../../../protocol/jobs.ts';
import { PackageCollector, type Upload } from '../../packages/collector.ts';
import { type ClassEntry, ClassRegistry, type ClassTable, className } from '../classes.ts';
import { Refusal, type Root, rootOf } from '../refusal.ts';
import { type Remade, Remaker } from '../replay/remaker.ts';
import type { Ref, Shipment } from '../shipment.ts';
import type { Position } from '../source/call-site.ts';
import { assignmentBy, callbacksAmong } from './callbacks.ts';
import { EnvironmentNeeds } from './environment.ts';
import { Exports } from './exports.ts';
import { stateOf } from './instances.ts';
import { Modules, type ResolvedModule } from './modules.ts';
import { Packing, refuse, type ShipperState, Uncopyable } from './packing.ts';
import { pitfallsOf } from './pitfalls.ts';
import { type Closure, link } from './units.ts';
import { watchesOf } from './watches.ts';

export interface ShipperOptions {
  /** A descriptor to send in place of an object. A HyraxError thrown here refuses the object. */
  handleOf(value: object): unknown | undefined;
  upload: Upload;
  warn(message: string): void;
}

export interface Item extends Pick<Root, 'label' | 'call'> {
  value: unknown;
}

export interface Packed {
  bytes: Uint8Array;
  /** The packages and bundles that must be on a node before the bytes are unpacked there. */
  blobs: BlobId[];
}

/** A finished walk, and the modules that it asks for. */
export interface Walk {
  packing: Packing;
  roots: Ref[];
  modules: ResolvedModule[];
}

/** Packs the functions and values of one application for its executors. */
export class Shipper {
  readonly classes: ClassTable;
  readonly exports = new Exports();
  readonly collector: PackageCollector;
  readonly environment = new EnvironmentNeeds();
  /** The folder of each package that has been sent. */
  readonly packageFolders = new Set<string>();
  /** The user's functions in the latest shipment. The driver's variables are read through them. */
  closures: Closure[] = [];
  readonly #options: ShipperOptions;
  readonly #state: ShipperState;
  readonly #modules: Modules;
  readonly #registry = new ClassRegistry();
  /**
   * The classes whose instances may lie in stored or cached records. Every shipment carries them
   * all, because an executor may have missed any earlier one.
   */
  readonly #standing = new Set<object>();
  /** Those of them that records have named since the last shipment. */
  readonly #wanted = new Set<object>();

  constructor(options: ShipperOptions) {
    this.#options = options;
    this.collector = new PackageCollector(options.upload);
    this.#modules = new Modules(options.upload);
    this.#state = { handleOf: options.handleOf, exports: this.exports, symbolIds: new Map() };
    this.classes = {
      idOf: (prototype) => this.#idOf(prototype),
      prototypeOf: (id) => this.#registry.prototypeOf(id),
      packageOf: this.#registry.packageOf,
    };
  }

  /**
   * Rejects with EINVAL, naming the first thing that cannot travel and what to do about it. `stack`
   * tells how far the program has run.
   */
  async pack(items: Item[], stack: Position[]): Promise<Packed & { packageFolders: string[] }> {
    const remaker = new Remaker(this, stack);
    const walk = await this.walk(items, remaker, this.#standing);
    this.#wanted.clear();
    this.#checkCallbacks(walk.packing);
    this.closures = walk.packing.closures.filter(({ literal }) => literal.script.owner === 'user');
    const packageFolders = walk.modules.flatMap((module) => module.packageFolders);
    return { ...packedOf(await this.seal(walk, remaker)), packageFolders };
  }

  /** Walks until it gets through: each time that it stops, it learns a package or remakes a value. */
  async walk(items: Item[], remaker: Remaker, classes = new Set<object>()): Promise<Walk> {
    const remade: Remade = new Map();
    for (;;) {
      const packing = new Packing(this.#state, remade);
      let current: object | undefined;
      let roots: Ref[];
      try {
        roots = items.map(({ value, label, call }) =>
          packing.refOf(value, { kind: 'root', label, call }),
        );
        packing.complete();
        for (current of classes) {
          const label = `the class ${className(current)}`;
          const ref = packing.refOf(current, { kind: 'root', label, standingClass: current });
          packing.prototypes.set(current, ref);
          packing.complete();
        }
      } catch (error) {
        // What stopped the walk may be the inside of a package, which need not be walked at all.
        const unexplored = [...packing.scripts].filter(
          (script) => !this.exports.hasExplored(script),
        );
        if (unexplored.length > 0) {
          await this.exports.explore(unexplored);
          continue;
        }
        let failure = error;
        if (error instanceof Uncopyable) {
          const obstacle = await remaker.remakeOn(error.trail, packing, remade);
          if (obstacle === undefined) continue;
          failure = new HyraxError('EINVAL', error.message + obstacle);
        }
        // One class that cannot travel must not fail every later action of a REPL session.
        if (current) classes.delete(current);
        if (!current || this.#wanted.delete(current)) throw failure;
        continue;
      }
      if (packing.doubtful.length === 0)
        return { packing, roots, modules: await this.#modulesOf(packing) };
      await remaker.remakeDoubtful(packing, remade);
    }
  }

  /** Writes the code of a walk, and sends the packages that it needs. */
  async seal({ packing, roots, modules }: Walk, remaker: Remaker): Promise<Shipment> {
    const code = link(packing.closures, ({ trail }, refusal) => refuse(trail, refusal));
    for (const { value, part } of packing.perExecutor) {
      const item = { value: value.create, label: value.label };
      const shipment = await remaker.nested(value, value.label, async () => {
        const walk = await this.walk([item], remaker);
        this.#checkCallbacks(walk.packing);
        return this.seal(walk, remaker);
      });
      packing.parts[part] = { kind: 'perExecutor', id: value.id, shipment };
    }

    const folders = modules.flatMap(({ packageFolders }) => packageFolders);
    const packages = await this.collector.send(folders);
    for (const folder of this.collector.dependencies.closureOf(folders))
      this.packageFolders.add(folder);
    this.environment.noteShipment(packing, modules);

    const classes = Array.from(packing.prototypes, ([prototype, ref]) => {
      const { id, state } = this.#entryOf(prototype);
      if (state === 'public') this.#standing.add(prototype);
      return { id, state, prototype: ref };
    });
    return {
      ...code,
      roots,
      classes,
      packages,
      parts: packing.parts,
      globals: [...packing.globals],
      modules: modules.map(({ ref }) => ref),
      watches: watchesOf(packing),
    };
  }

  #checkCallbacks(packing: Packing): void {
    const callbacks = callbacksAmong(packing.closures);
    for (const callback of callbacks) {
      const refusal = assignmentBy(callback);
      if (refusal) throw refuse(callback.trail, refusal);
    }
    for (const warning of pitfallsOf(packing, callbacks)) this.#options.warn(warning);
  }

  #modulesOf({ requests }: Packing): Promise<ResolvedModule[]> {
    return Promise.all(
      Array.from(requests, ([request, { trail }]) =>
        this.#modules.resolve(request).catch((error) => {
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

export function packedOf(shipment: Shipment): Packed {
  return { bytes: serialize(shipment), blobs: [...new Set(blobsOf(shipment))] };
}

function blobsOf({ packages, modules, parts }: Shipment): BlobId[] {
  return [
    ...packages.map(({ archive }) => archive),
    ...modules.flatMap((module) => (module.kind === 'bundle' ? module.blob : [])),
    ...parts.flatMap((part) => ('shipment' in part ? blobsOf(part.shipment) : [])),
  ];
}
