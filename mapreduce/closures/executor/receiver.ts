import { deserialize } from 'node:v8';
import { once } from '../../../base/once.ts';
import type { BlobId } from '../../../protocol/jobs.ts';
import { prepareBundle } from '../../packages/import-bundle.ts';
import type { PackageInstaller } from '../../packages/installer.ts';
import { ClassRegistry, type ClassTable } from '../classes.ts';
import type { ModuleRef, Part, Replay, Shipment } from '../shipment.ts';
import { CompiledUnits } from './compiled-units.ts';
import { checkRemade, remake, replaySetting } from './replaying.ts';
import { follow, type ReceiverState, Revival, type Supplies } from './revival.ts';

export interface ReceiverOptions {
  /** Where a blob already lies on the local disk. */
  blobPath(id: BlobId): string;
  packages: PackageInstaller;
  /** The inverse of the Shipper's `handleOf`. */
  revive(handle: unknown): unknown;
  /** Runs code whose timers and promises are the executor's, and not those of one task. */
  inBackground<Result>(work: () => Result): Result;
  warn(message: string): void;
}

/** A shipment whose modules are loaded. Any number of attempts may be revived from it. */
export interface LoadedShipment {
  shipment: Shipment;
  modules: unknown[];
  /** Made once, so that a broadcast value is decoded once. */
  handles: Map<Part, () => unknown>;
  nested: Map<Part, LoadedShipment>;
}

type Root = () => unknown;

/** Unpacks the shipments of one application in an executor. */
export class Receiver {
  readonly classes: ClassTable;
  readonly #options: ReceiverOptions;
  readonly #state: ReceiverState;
  readonly #modules = new Map<string, Promise<unknown>>();
  readonly #perExecutor = new Map<number, { readonly value: unknown }>();
  readonly #checked = new WeakSet<Replay>();

  constructor(options: ReceiverOptions) {
    this.#options = options;
    this.#state = {
      classes: new ClassRegistry(),
      units: new CompiledUnits(),
      symbols: new Map(),
      definitions: new WeakMap(),
    };
    this.classes = this.#state.classes;
  }

  load(bytes: Uint8Array): Promise<LoadedShipment> {
    return this.#options.inBackground(() => this.#load(deserialize(bytes)));
  }

  /** A fresh copy of the values in a shipment. */
  async revive({ shipment, modules, handles, nested }: LoadedShipment): Promise<Revival> {
    const supplies: Supplies = { modules, parts: new Map(handles) };
    for (const [part, loaded] of nested) {
      const supply =
        part.kind === 'perExecutor' ? this.#handleFor(part.id, loaded) : this.#remade(loaded);
      supplies.parts.set(part, await supply);
    }
    return new Revival(shipment, supplies, this.#state);
  }

  /** Runs a function that was given to `sc.setup`, or repeats a setting. */
  async setUp(bytes: Uint8Array): Promise<Revival> {
    const loaded = await this.load(bytes);
    const revival = await this.revive(loaded);
    const run = revival.root(0) as Root;
    const { replay } = loaded.shipment;
    await this.#options.inBackground(async () => {
      if (!replay) return run();
      const warning = await replaySetting(replay, run);
      if (warning) this.#options.warn(warning);
    });
    return revival;
  }

  /** The user's own frames, innermost first, each like "at parse (/home/ada/top.ts:12:31)". */
  userFrames(error: unknown): string[] {
    return this.#state.units.userFrames(error);
  }

  async #load(shipment: Shipment): Promise<LoadedShipment> {
    this.#options.packages.install(shipment.packages);
    const loaded: LoadedShipment = { shipment, modules: [], handles: new Map(), nested: new Map() };
    // One at a time, since `require` refuses a module that `import` is still loading.
    for (const module of shipment.modules) {
      loaded.modules.push(
        await once(this.#modules, JSON.stringify(module), () => this.#loadModule(module)),
      );
    }
    for (const part of shipment.parts) {
      if ('shipment' in part) loaded.nested.set(part, await this.#load(part.shipment));
      if (part.kind !== 'handle') continue;
      const handle = this.#options.revive(part.handle);
      loaded.handles.set(part, () => handle);
    }
    return loaded;
  }

  async #loadModule(module: ModuleRef): Promise<unknown> {
    if (module.kind === 'package') return this.#options.packages.load(module.path, module.loader);
    const bundle = await prepareBundle(this.#options.blobPath(module.blob));
    return follow(await bundle.run(), module.path);
  }

  async #handleFor(id: number, loaded: LoadedShipment): Promise<Root> {
    if (!this.#perExecutor.has(id)) {
      const revival = await this.revive(loaded);
      const { inBackground } = this.#options;
      let made: { value: unknown } | undefined;
      this.#perExecutor.set(id, {
        get value() {
          made ??= { value: inBackground(revival.root(0) as Root) };
          return made.value;
        },
      });
    }
    return () => this.#perExecutor.get(id);
  }

  /** Parts are made synchronously, so statements that wait are run now, and others when needed. */
  async #remade(loaded: LoadedShipment): Promise<Root> {
    const replay = loaded.shipment.replay as Replay;
    const revival = await this.revive(loaded);
    const make = (): unknown => {
      const run = revival.root(0) as Root;
      return this.#options.inBackground(() => remake(replay, run));
    };
    const checked = (value: unknown): unknown => {
      const warning = this.#checked.has(replay) ? undefined : checkRemade(replay, value);
      this.#checked.add(replay);
      if (warning) this.#options.warn(warning);
      return value;
    };
    if (!replay.isAsync) return () => checked(make());
    const value = checked(await make());
    return () => value;
  }
}
