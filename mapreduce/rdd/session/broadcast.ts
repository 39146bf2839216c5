import type { BlobId } from '../../../protocol/jobs.ts';
import type { Broadcast } from '../types.ts';

export class BroadcastValue<T> implements Broadcast<T> {
  readonly value: T;
  readonly owner: object;
  readonly blob: { id: BlobId; bytes: Uint8Array };

  constructor(value: T, owner: object, blob: { id: BlobId; bytes: Uint8Array }) {
    this.value = value;
    this.owner = owner;
    this.blob = blob;
  }

  [Symbol.for('nodejs.util.inspect.custom')](): object {
    return { value: this.value };
  }
}
