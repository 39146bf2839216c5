import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { deserialize } from 'node:v8';
import { runInThisContext } from 'node:vm';
import { ClassRegistry, type ClassTable } from '../classes.ts';
import { once } from '../once.ts';
import { BUNDLE_PARAMETERS, type Shipment } from '../shipment.ts';
import { CompiledUnits } from './compiled-units.ts';
import { type Namespace, type ReceiverState, Revival } from './revival.ts';

export interface ReceiverOptions {
  /** Where a bundle already lies on the local disk. */
  bundlePath(hash: string): string;
  /** The inverse of the Shipper's `handleOf`. */
  revive(handle: unknown): unknown;
}

/** Unpacks the shipments of one application in an executor. */
export class Receiver {
  readonly classes: ClassTable;
  readonly #options: ReceiverOptions;
  readonly #state: ReceiverState;
  readonly #bundles = new Map<string, Promise<Namespace>>();

  constructor(options: ReceiverOptions) {
    this.#options = options;
    this.#state = {
      revive: (handle) => options.revive(handle),
      classes: new ClassRegistry(),
      units: new CompiledUnits(),
      symbols: new Map(),
      definitions: new WeakMap(),
    };
    this.classes = this.#state.classes;
  }

  /** The packed values, in order. */
  async unpack(bytes: Uint8Array): Promise<unknown[]> {
    const shipment: Shipment = deserialize(bytes);
    const namespaces = await Promise.all(shipment.bundles.map(({ hash }) => this.#bundle(hash)));
    return new Revival(shipment, namespaces, this.#state).run();
  }

  /** The user's own frames, innermost first, each like "at parse (/home/ada/top.ts:12:31)". */
  userFrames(error: unknown): string[] {
    return this.#state.units.userFrames(error);
  }

  #bundle(hash: string): Promise<Namespace> {
    return once(this.#bundles, hash, () => load(this.#options.bundlePath(hash)));
  }
}

async function load(filename: string): Promise<Namespace> {
  const body = await readFile(filename, 'utf8');
  const wrapped = `(async function (${BUNDLE_PARAMETERS.join(', ')}) {${body}\n})`;
  const meta = { url: pathToFileURL(filename).href, filename, dirname: dirname(filename) };
  let namespace: Namespace = {};
  const deliver = (exports: Namespace): void => {
    namespace = exports;
  };
  const run = runInThisContext(wrapped, { filename });
  await run(createRequire(filename), filename, meta.dirname, meta, deliver);
  return namespace;
}
