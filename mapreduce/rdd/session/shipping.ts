import { KeyedMutex, mapConcurrently } from '../../../base/concurrency.ts';
import { blobIdOf } from '../../../base/disk/blobs.ts';
import { HyraxError, messageOf } from '../../../protocol/errors.ts';
import type { BlobId } from '../../../protocol/jobs.ts';
import { KiB } from '../../../protocol/limits.ts';
import type { EnvironmentNeeds } from '../../closures/driver/environment.ts';
import { type Item, type Packed, Shipper } from '../../closures/driver/shipper.ts';
import { SettingLog } from '../../closures/replay/setting-log.ts';
import type { Position } from '../../closures/source/call-site.ts';
import type { Application } from '../../driver/application.ts';
import type { Handle } from '../../plan/handles.ts';
import { describe } from '../../records/describe.ts';
import { ValueCodec } from '../../records/values.ts';
import { Accumulators, DriverAccumulator } from './accumulators.ts';
import { BroadcastValue } from './broadcast.ts';

const INLINE_SHIPMENT_BYTES = 2 * KiB;

/** Objects that only mean something on the driver have this field, with what to do instead. */
const DRIVER_ONLY = Symbol('driver only');

interface Sent {
  blob: BlobId;
  /** Itself, its packages and its broadcast values. */
  blobs: BlobId[];
}

export interface SentShipment extends Sent {
  /** The refs of what it holds, in order. */
  refs: number[];
}

/**
 * A function or value of the user's on its way to the executors. What it captures is read by the
 * first action that needs it, and never again, so a partition that is recomputed comes out the same.
 */
export interface ShippedValue extends Item {
  readonly ref: number;
  shipment?: Promise<SentShipment>;
}

/** Gets an application's functions and shared values to its executors. */
export class Shipping {
  readonly codec: ValueCodec;
  readonly accumulators = new Accumulators();
  /** Whether any record that the driver encoded was an instance of one of the user's classes. */
  hasClasses = false;
  /** The stack of the program's latest call, which tells what statements it has run. */
  stack: Position[] = [];
  readonly #application: Application;
  readonly #shipper: Shipper;
  readonly #settings: SettingLog;
  /** The functions given to `sc.setup` that no action has sent yet. */
  readonly #unsentSetups: Item[] = [];
  readonly #setups: Sent[] = [];
  /** The folders of the packages that those functions use. */
  readonly #setUpByUser = new Set<string>();
  readonly #mutex = new KeyedMutex<'setups'>();
  /** For each packing under way, the broadcasts met since it began. */
  readonly #broadcastsMet = new Set<Map<BlobId, Uint8Array>>();
  #lastRef = 0;

  constructor(application: Application, warn: (message: string, key?: string) => void) {
    this.#application = application;
    this.#shipper = new Shipper({
      handleOf: (value) => this.#handleOf(value),
      upload: (bytes, id) => application.blobs.add(bytes, { id }),
      warn,
    });
    this.#settings = new SettingLog(this.#shipper, warn);
    const { classes } = this.#shipper;
    this.codec = new ValueCodec({
      ...classes,
      idOf: (prototype) => {
        this.hasClasses = true;
        return classes.idOf(prototype);
      },
    });
  }

  get environment(): EnvironmentNeeds {
    return this.#shipper.environment;
  }

  register(item: Item): ShippedValue {
    return { ...item, ref: ++this.#lastRef };
  }

  addSetup(item: Item): void {
    this.#unsentSetups.push(item);
  }

  /** All that an executor must have run before a task of the action under way, in order. */
  setups(): Promise<Sent[]> {
    const { stack } = this;
    // Jobs that start together must not each repeat a setting.
    return this.#mutex.run('setups', async () => {
      const own: Sent[] = [];
      try {
        // One that cannot travel fails this action, and not every later one.
        for (let item = this.#unsentSetups.shift(); item; item = this.#unsentSetups.shift()) {
          own.push(...(await this.#send(async () => [await this.#packSetup(item, stack)])));
        }
        if (this.#lastRef > 0 || own.length > 0) {
          this.#setups.push(
            ...(await this.#send(() => this.#settings.packNew(stack, this.#setUpByUser))),
          );
        }
      } finally {
        this.#setups.push(...own);
      }
      return [...this.#setups];
    });
  }

  /** Every shipment carries all classes known so far, so this is how records' classes travel. */
  registerClasses(): ShippedValue {
    return this.register({ value: undefined, label: 'the classes of the records' });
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
  async ship(values: ShippedValue[]): Promise<void> {
    const fresh = values.filter(({ shipment }) => !shipment);
    const others = new Set(values.map(({ shipment }) => shipment));
    if (fresh.length > 0) {
      const shipment = this.#sendTogether(fresh).catch((error: unknown) => {
        for (const value of fresh) value.shipment = undefined;
        throw error;
      });
      for (const value of fresh) value.shipment = shipment;
      await shipment;
    }
    // Another action's shipment may have failed over something that this one does not use.
    const outcomes = await Promise.allSettled(others);
    if (outcomes.some(({ status }) => status === 'rejected')) await this.ship(values);
  }

  async #sendTogether(values: ShippedValue[]): Promise<SentShipment> {
    const refs = values.map(({ ref }) => ref);
    const [sent] = await this.#send(
      async () => [await this.#shipper.pack(values, this.stack)],
      refs,
    );
    return { ...sent, refs };
  }

  async #packSetup(item: Item, stack: Position[]): Promise<Packed> {
    const packed = await this.#shipper.pack([item], stack);
    for (const folder of packed.packageFolders) this.#setUpByUser.add(folder);
    return packed;
  }

  /** Uploads shipments and the broadcasts in them. With no `holder`, they last as the application does. */
  async #send(pack: () => Promise<Packed[]>, holder?: object): Promise<Sent[]> {
    const broadcasts = new Map<BlobId, Uint8Array>();
    this.#broadcastsMet.add(broadcasts);
    const packed = await pack().finally(() => this.#broadcastsMet.delete(broadcasts));
    const { blobs: store } = this.#application;
    const others = await mapConcurrently([...broadcasts], 4, ([id, content]) =>
      store.add(content, { holder, id }),
    );
    return mapConcurrently(packed, 4, async ({ bytes, blobs }) => {
      const blob = await store.add(bytes, { holder, inlineBytes: INLINE_SHIPMENT_BYTES });
      return { blob, blobs: [blob, ...blobs, ...others] };
    });
  }

  #handleOf(value: object): Handle | undefined {
    if (value instanceof BroadcastValue && value.owner === this) {
      for (const broadcasts of this.#broadcastsMet) broadcasts.set(value.blob.id, value.blob.bytes);
      return { broadcast: value.blob.id };
    }
    if (value instanceof DriverAccumulator && value.accumulators === this.accumulators)
      return { accumulator: value.name };
    if (value instanceof BroadcastValue || value instanceof DriverAccumulator) {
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
