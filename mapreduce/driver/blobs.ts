import { blobIdOf, blobTooLarge, inlineBlob } from '../../base/disk/blobs.ts';
import type { MasterConnection } from '../../client/master.ts';
import type { ApplicationId, BlobId } from '../../protocol/jobs.ts';
import { MAX_BLOB_BYTES } from '../../protocol/limits.ts';
import type { SchedulerCalls } from '../../protocol/scheduler-calls.ts';

export interface BlobOptions {
  /** The blob is freed once no such object can be reached. With none, it lasts as the application does. */
  holder?: object;
  /** Up to this size the bytes are carried in the id itself, which saves a short job its round trips. */
  inlineBytes?: number;
  id?: BlobId;
}

/** The bytes that an application has made available to its tasks. The same are sent only once. */
export class Blobs {
  readonly #master: MasterConnection;
  readonly #application: ApplicationId;
  readonly #sent = new Map<BlobId, { holders: number; upload?: Promise<unknown> }>();
  readonly #unreachable = new FinalizationRegistry<BlobId>((id) => this.#release(id));
  /** An upload waits for these, since it may be of a blob that is just being removed. */
  #removals: Promise<unknown> = Promise.resolve();

  constructor(master: MasterConnection, application: ApplicationId) {
    this.#master = master;
    this.#application = application;
  }

  async add(
    bytes: Uint8Array,
    { holder, inlineBytes = -1, id: known }: BlobOptions = {},
  ): Promise<BlobId> {
    if (bytes.length <= inlineBytes) return inlineBlob(bytes);
    if (bytes.length > MAX_BLOB_BYTES) throw blobTooLarge();
    const id = known ?? blobIdOf(bytes);
    const sent = this.#sent.get(id) ?? { holders: 0 };
    this.#sent.set(id, sent);
    sent.holders++;
    if (holder) this.#unreachable.register(holder, id);
    const path = `/applications/${this.#application}/blobs/${id}`;
    sent.upload ??= this.#removals
      .then(() => this.#master.request({ method: 'PUT', path, body: bytes }))
      .catch((error: unknown) => {
        sent.upload = undefined;
        throw error;
      });
    await sent.upload;
    return id;
  }

  #release(id: BlobId): void {
    const sent = this.#sent.get(id);
    if (!sent || --sent.holders > 0) return;
    this.#sent.delete(id);
    const removal = this.#master.rpc<SchedulerCalls>()('forget', {
      application: this.#application,
      blobs: [id],
    });
    // If the master cannot be told, it goes when the application ends.
    this.#removals = Promise.allSettled([this.#removals, removal]).then(() => {});
  }
}
