import { existsSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { saveBlob } from '../../base/disk/blobs.ts';
import { codeOf } from '../../protocol/errors.ts';
import type { ApplicationId, BlobId } from '../../protocol/jobs.ts';
import type { ChunkRef } from '../../protocol/storage.ts';
import type { OpenApplication } from './applications.ts';
import type { History } from './history.ts';
import type { Storage } from './storage.ts';

const SCOPE = 'blob';

/** The code and data of applications: files on this master, and with three masters also chunks. */
export class Blobs {
  readonly #dir: string;
  readonly #history: History;
  readonly #storage: Storage;

  constructor(dir: string, history: History, storage: Storage) {
    this.#dir = join(dir, 'blobs');
    this.#history = history;
    this.#storage = storage;
    mkdirSync(this.#dir, { recursive: true });
    const open = history.applications().map(({ id }) => id);
    for (const name of readdirSync(this.#dir)) {
      if (!open.includes(name)) rmSync(join(this.#dir, name), { recursive: true });
    }
  }

  async save(
    { id: application, owner }: OpenApplication,
    id: BlobId,
    body: AsyncIterable<Buffer>,
  ): Promise<void> {
    const { copies } = this.#storage;
    const path = join(this.#dir, application, id);
    await saveBlob(path, id, body, { sync: true });
    if (!copies || this.#history.progressOf(application, SCOPE, id)) return;
    const chunks = await copies.write(owner, leaseOf(application, id), path).catch((error) => {
      // A job that only reads can run all the same. After a failover it fails for lack of this blob.
      if (codeOf(error) !== 'EROFS' && codeOf(error) !== 'ENOSPC') throw error;
    });
    if (chunks)
      await this.#history.saveProgress([{ application, scope: SCOPE, item: id, value: chunks }]);
  }

  /** A blob that was given to an earlier leader is fetched from the nodes. */
  async pathOf({ id: application, owner }: OpenApplication, id: BlobId): Promise<string> {
    const path = join(this.#dir, application, id);
    const chunks =
      !existsSync(path) &&
      (this.#history.progressOf(application, SCOPE, id) as ChunkRef[] | undefined);
    const copy = chunks && this.#storage.copies?.read(owner, chunks);
    if (copy) await saveBlob(path, id, copy, { sync: true });
    return path;
  }

  async forget({ id: application, owner }: OpenApplication, id: BlobId): Promise<void> {
    await rm(join(this.#dir, application, id), { force: true });
    if (!this.#storage.copies) return;
    await this.#history.saveProgress([{ application, scope: SCOPE, item: id }]);
    await this.#storage.as(owner)('release', { lease: leaseOf(application, id) });
  }

  leasesOf({ id: application }: OpenApplication): string[] {
    return this.#history.itemsOf(application, SCOPE).map((id) => leaseOf(application, id));
  }

  removeFiles(application: ApplicationId): Promise<void> {
    return rm(join(this.#dir, application), { recursive: true, force: true });
  }
}

function leaseOf(application: ApplicationId, blob: BlobId): string {
  return `${application}/${blob.slice(0, 24)}`;
}
