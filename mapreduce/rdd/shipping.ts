import { blobIdOf } from '../../protocol/blobs.ts';
import { mapConcurrently } from '../../protocol/concurrency.ts';
import { HyraxError, messageOf } from '../../protocol/errors.ts';
import type { BlobId } from '../../protocol/jobs.ts';
import { KiB } from '../../protocol/limits.ts';
import { Shipper } from '../closures/driver/shipper.ts';
import type { Application } from '../driver/application.ts';
import type { Handle } from '../plan/handles.ts';
import { describe } from '../records/describe.ts';
import { ValueCodec } from '../records/values.ts';
import { Ledger, Total } from './accumulators.ts';
import { BroadcastValue } from './broadcast.ts';

const INLINE_SHIPMENT_BYTES = 2 * KiB;

/** Objects that only mean something on the driver have this field, with what to do instead. */
const DRIVER_ONLY = Symbol('driver only');

export interface SentShipment {
  blob: BlobId;
  values: number[];
  /** Itself, its packages' bundles and its broadcast values. */
  blobs: BlobId[];
}

/**
 * A function or value of the user's on its way to the executors. What it captures is read by the
 * first action that needs it, and never again, so a partition that is recomputed comes out the same.
 */
export interface Cargo {
  readonly ref: number;
  readonly value: unknown;
  readonly label: string;
  shipment?: Promise<SentShipment>;
}

/** Gets an application's functions and shared values to its executors. */
export class Shipping {
  readonly codec: ValueCodec;
  readonly ledger = new Ledger();
  /** Whether any record that the driver encoded was an instance of one of the user's classes. */
  hasClasses = false;
  readonly #application: Application;
  readonly #shipper = new Shipper({ handleOf: (value) => this.#handleOf(value) });
  /** For each packing under way, the broadcasts met since it began. */
  readonly #broadcastsMet = new Set<Map<BlobId, Uint8Array>>();
  #lastRef = 0;

  constructor(application: Application) {
    this.#application = application;
    const { classes } = this.#shipper;
    this.codec = new ValueCodec({
      idOf: (prototype) => {
        this.hasClasses = true;
        return classes.idOf(prototype);
      },
      prototypeOf: (id) => classes.prototypeOf(id),
    });
  }

  cargo(value: unknown, label: string): Cargo {
    return { ref: ++this.#lastRef, value, label };
  }

  /** Every shipment carries all classes known so far, so this is how records' classes travel. */
  classCargo(): Cargo {
    return this.cargo(undefined, 'the classes of the records');
  }

  copyOf(value: unknown): unknown {
    return this.codec.decode(this.codec.encode(value));
  }

  broadcast<T>(value: T): BroadcastValue<T> {
    if (value instanceof Promise || (value instanceof Object && DRIVER_ONLY in value)) {
      throw new HyraxError(
        'EINVAL',
        `broadcast takes data, and was given ${describe(value)}. For an RDD's records, write sc.broadcast(await rdd.collect())`,
      );
    }
    try {
      const bytes = this.codec.encode(value);
      return new BroadcastValue(value, this, { id: blobIdOf(bytes), bytes });
    } catch (error) {
      throw new HyraxError('EINVAL', `broadcast takes data, as records are. ${messageOf(error)}`);
    }
  }

  /** Sends whatever has not been sent. Rejects, naming it, if something cannot travel. */
  async ship(cargoes: Cargo[]): Promise<void> {
    const fresh = cargoes.filter(({ shipment }) => !shipment);
    const others = new Set(cargoes.map(({ shipment }) => shipment));
    if (fresh.length > 0) {
      const shipment = this.#send(fresh).catch((error: unknown) => {
        for (const cargo of fresh) cargo.shipment = undefined;
        throw error;
      });
      for (const cargo of fresh) cargo.shipment = shipment;
      await shipment;
    }
    // Another action's shipment may have failed over something that this one does not use.
    const outcomes = await Promise.allSettled(others);
    if (outcomes.some(({ status }) => status === 'rejected')) await this.ship(cargoes);
  }

  async #send(cargoes: Cargo[]): Promise<SentShipment> {
    const broadcasts = new Map<BlobId, Uint8Array>();
    this.#broadcastsMet.add(broadcasts);
    const { bytes, bundles } = await this.#shipper
      .pack(cargoes)
      .finally(() => this.#broadcastsMet.delete(broadcasts));
    const { blobs: store } = this.#application;
    const holder = cargoes.map(({ ref }) => ref);
    const blob = await store.add(bytes, { holder, inlineBytes: INLINE_SHIPMENT_BYTES });
    const others = await mapConcurrently([...bundles, ...broadcasts], 4, ([id, content]) =>
      store.add(content, { holder, id }),
    );
    return { blob, values: holder, blobs: [blob, ...others] };
  }

  #handleOf(value: object): Handle | undefined {
    if (value instanceof BroadcastValue && value.owner === this) {
      for (const broadcasts of this.#broadcastsMet) broadcasts.set(value.blob.id, value.blob.bytes);
      return { broadcast: value.blob.id };
    }
    if (value instanceof Total && value.ledger === this.ledger) return { accumulator: value.name };
    if (value instanceof BroadcastValue || value instanceof Total) {
      throw new HyraxError('EINVAL', 'it was made by another connect(). Make it with this one');
    }
    const remedy: unknown = Object.getOwnPropertyDescriptor(value, DRIVER_ONLY)?.value;
    if (typeof remedy === 'string') throw new HyraxError('EINVAL', remedy);
    return undefined;
  }
}

export function markDriverOnly(value: object, remedy: string): void {
  Object.defineProperty(value, DRIVER_ONLY, { value: remedy });
}
