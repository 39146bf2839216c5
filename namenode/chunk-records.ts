import { randomBytes } from 'node:crypto';
import { HyraxError } from '../protocol/errors.ts';
import { TOMBSTONE_MS } from '../protocol/limits.ts';
import type { Database } from '../protocol/sqlite.ts';
import type { ChunkId, ChunkRef } from '../protocol/storage.ts';
import type { ChunkEvent } from './repair.ts';

/** The durable life of each chunk: staged under a lease, then part of a file, then a tombstone. */
export class ChunkRecords {
  readonly #sql;
  readonly #announce: (event: ChunkEvent) => void;

  /** `announce` is called inside the change that it describes. */
  constructor(db: Database, announce: (event: ChunkEvent) => void) {
    this.#announce = announce;
    this.#sql = {
      stage: db.prepare('INSERT INTO staged VALUES (?, ?)'),
      unstage: db.prepare('DELETE FROM staged WHERE id = ? AND lease = ?'),
      leaseOf: db.prepare<[ChunkId], string>('SELECT lease FROM staged WHERE id = ?').pluck(),
      leases: db.prepare<[], string>('SELECT DISTINCT lease FROM staged').pluck(),
      dropLease: db
        .prepare<[string], ChunkId>('DELETE FROM staged WHERE lease = ? RETURNING id')
        .pluck(),
      attach: db.prepare('INSERT INTO chunks VALUES (?, ?, ?, ?)'),
      count: db
        .prepare<[number], number>(
          'SELECT coalesce(max(position) + 1, 0) FROM chunks WHERE file = ?',
        )
        .pluck(),
      ofFile: db.prepare<[number], ChunkRef>(
        'SELECT id, size FROM chunks WHERE file = ? ORDER BY position',
      ),
      size: db.prepare<[ChunkId], number>('SELECT size FROM chunks WHERE id = ?').pluck(),
      dropFile: db
        .prepare<[number], ChunkId>('DELETE FROM chunks WHERE file = ? RETURNING id')
        .pluck(),
      all: db.prepare<[], { id: ChunkId; wanted: number }>(
        `SELECT chunks.id, replication AS wanted FROM chunks JOIN inodes ON inodes.id = file
         UNION ALL SELECT id, 0 FROM staged`,
      ),
      bury: db.prepare('INSERT INTO tombstones VALUES (?, ?)'),
      isBuried: db.prepare('SELECT 1 FROM tombstones WHERE id = ?'),
      forget: db.prepare('DELETE FROM tombstones WHERE deletedMs < ?'),
    };
  }

  /** Every chunk that exists, with the number of replicas that repair should keep. */
  all(): Iterable<{ id: ChunkId; wanted: number }> {
    return this.#sql.all.iterate();
  }

  leases(): string[] {
    return this.#sql.leases.all();
  }

  ofFile(file: number): ChunkRef[] {
    return this.#sql.ofFile.all(file);
  }

  countIn(file: number): number {
    return this.#sql.count.get(file) ?? 0;
  }

  sizeOf(id: ChunkId): number | undefined {
    return this.#sql.size.get(id);
  }

  isDeleted(id: ChunkId): boolean {
    return this.#sql.isBuried.get(id) !== undefined;
  }

  checkStaged(id: ChunkId, lease: string): void {
    if (this.#sql.leaseOf.get(id) !== lease) throw leaseEnded();
  }

  stage(lease: string): ChunkId {
    const id = randomBytes(16).toString('hex');
    this.#sql.stage.run(id, lease);
    this.#announce({ kind: 'wanted', chunk: id, replicas: 0 });
    return id;
  }

  /** Moves staged chunks to the end of a file. */
  attach(file: number, chunks: readonly ChunkRef[], lease: string, replication: number): void {
    let position = this.countIn(file);
    for (const { id, size } of chunks) {
      if (this.#sql.unstage.run(id, lease).changes === 0) throw leaseEnded();
      this.#sql.attach.run(file, position++, id, size);
      this.#announce({ kind: 'wanted', chunk: id, replicas: replication });
    }
  }

  deleteLease(lease: string): void {
    this.#bury(this.#sql.dropLease.all(lease));
  }

  deleteFile(file: number): void {
    this.#bury(this.#sql.dropFile.all(file));
  }

  forgetOldTombstones(): void {
    this.#sql.forget.run(Date.now() - TOMBSTONE_MS);
  }

  #bury(chunks: ChunkId[]): void {
    for (const id of chunks) this.#sql.bury.run(id, Date.now());
    if (chunks.length > 0) this.#announce({ kind: 'deleted', chunks });
  }
}

function leaseEnded(): HyraxError {
  return new HyraxError(
    'ESTALE',
    'the write was given up, because its writer was silent for too long. Nothing changed; try again',
  );
}
