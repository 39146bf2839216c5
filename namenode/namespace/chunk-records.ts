import { randomBytes } from 'node:crypto';
import type { Database } from '../../base/disk/sqlite.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { ROWS_PER_STEP, TOMBSTONE_MS } from '../../protocol/limits.ts';
import type { ChunkId, ChunkRef } from '../../protocol/storage.ts';
import type { ChunkEvent } from '../chunk-events.ts';

/** Writers choose the names of their leases, so each user has names of their own. */
export interface Lease {
  owner: string;
  lease: string;
}

export interface NewChunk {
  size: number;
  checksum: number;
  replication: number;
}

export type StagedChunk = ChunkRef & NewChunk & Lease;

/** The fields of a file that its chunks depend on. */
interface FileRef {
  id: number;
  replication: number;
}

/** The durable life of each chunk: staged under a lease, then part of a file, then a tombstone. */
export class ChunkRecords {
  readonly #sql;
  readonly #announce: (event: ChunkEvent) => void;

  /** `announce` is called inside the change that it describes. */
  constructor(db: Database, announce: (event: ChunkEvent) => void) {
    this.#announce = announce;
    const values = <Value>(sql: string) => db.prepare<unknown[], Value>(sql).pluck();
    this.#sql = {
      stage: db.prepare(
        'INSERT INTO staged VALUES (:id, :owner, :lease, :size, :checksum, :replication)',
      ),
      staged: db.prepare<[ChunkId], StagedChunk>('SELECT * FROM staged WHERE id = ?'),
      unstage: db.prepare('DELETE FROM staged WHERE id = ?'),
      leases: db.prepare<[], Lease>('SELECT DISTINCT owner, lease FROM staged'),
      dropLease: values<ChunkId>(
        `DELETE FROM staged WHERE id IN (SELECT id FROM staged WHERE owner = ? AND lease = ? LIMIT ?)
         RETURNING id`,
      ),
      attach: db.prepare('INSERT INTO chunks VALUES (?, ?, ?, ?)'),
      move: db.prepare('UPDATE chunks SET file = ?, position = position + ? WHERE file = ?'),
      count: values<number>('SELECT coalesce(max(position) + 1, 0) FROM chunks WHERE file = ?'),
      ofFile: db.prepare<[number], ChunkRef>(
        'SELECT id, size FROM chunks WHERE file = ? ORDER BY position',
      ),
      fileOf: values<number>('SELECT file FROM chunks WHERE id = ?'),
      dropFrom: values<ChunkId>('DELETE FROM chunks WHERE file = ? AND position >= ? RETURNING id'),
      all: db
        .prepare<[], [ChunkId, number, number]>(
          `SELECT chunks.id, chunks.size, replication FROM chunks JOIN inodes ON inodes.id = file
           UNION ALL SELECT id, size, replication FROM staged`,
        )
        .raw(),
      addTombstone: db.prepare('INSERT INTO tombstones VALUES (?, ?)'),
      hasTombstone: db.prepare('SELECT 1 FROM tombstones WHERE id = ?'),
      forget: db.prepare(
        'DELETE FROM tombstones WHERE id IN (SELECT id FROM tombstones WHERE deletedMs < ? LIMIT ?)',
      ),
    };
  }

  /** An event for each chunk that exists, from which a starting master builds its replica map. */
  *replay(): Generator<ChunkEvent> {
    for (const [chunk, size, replicas] of this.#sql.all.iterate()) {
      yield { kind: 'wanted', chunk, size, replicas };
    }
  }

  leases(): Lease[] {
    return this.#sql.leases.all();
  }

  ofFile(file: number): ChunkRef[] {
    return this.#sql.ofFile.all(file);
  }

  countIn(file: number): number {
    return this.#sql.count.get(file) ?? 0;
  }

  fileOf(id: ChunkId): number | undefined {
    return this.#sql.fileOf.get(id);
  }

  leaseOwnerOf(id: ChunkId): string | undefined {
    return this.#sql.staged.get(id)?.owner;
  }

  isDeleted(id: ChunkId): boolean {
    return this.#sql.hasTombstone.get(id) !== undefined;
  }

  /** Throws unless the chunk is still held by that lease. */
  staged(id: ChunkId, { owner, lease }: Lease): StagedChunk {
    const chunk = this.#sql.staged.get(id);
    if (chunk?.owner === owner && chunk.lease === lease) return chunk;
    throw new HyraxError(
      'ESTALE',
      'the write was given up, because its writer was silent for too long. Nothing changed; try again',
    );
  }

  stage(lease: Lease, content: NewChunk): StagedChunk {
    const chunk = { id: randomBytes(16).toString('hex'), ...lease, ...content };
    const { id, size, replication } = chunk;
    this.#sql.stage.run(chunk);
    this.#announce({ kind: 'staged', chunk: id, size, replicas: replication });
    return chunk;
  }

  /** Moves staged chunks to the end of a file. */
  attach(file: FileRef, chunks: readonly ChunkRef[], lease: Lease): void {
    let position = this.countIn(file.id);
    for (const { id, size } of chunks) {
      const written = this.staged(id, lease).size;
      if (size !== written) {
        throw new HyraxError('EINVAL', `chunk ${id} has ${written} bytes, not ${size}`);
      }
      this.#sql.unstage.run(id);
      this.#sql.attach.run(file.id, position++, id, size);
    }
    this.want(chunks, file.replication);
  }

  /** Moves all the chunks of one file to the end of another. */
  transfer(from: FileRef, to: FileRef): void {
    if (from.replication !== to.replication) this.want(this.ofFile(from.id), to.replication);
    this.#sql.move.run(to.id, this.countIn(to.id), from.id);
  }

  want(chunks: readonly ChunkRef[], replicas: number): void {
    for (const { id, size } of chunks)
      this.#announce({ kind: 'wanted', chunk: id, size, replicas });
  }

  /** Deletes one step's worth of a lease's chunks. Returns whether that was all of them. */
  deleteSomeOf({ owner, lease }: Lease): boolean {
    const chunks = this.#sql.dropLease.all(owner, lease, ROWS_PER_STEP);
    this.#addTombstones(chunks);
    return chunks.length < ROWS_PER_STEP;
  }

  /** Deletes a file's chunks from that position on. */
  deleteFrom(file: number, position: number): void {
    this.#addTombstones(this.#sql.dropFrom.all(file, position));
  }

  forgetOldTombstones(): void {
    this.#sql.forget.run(Date.now() - TOMBSTONE_MS, 10 * ROWS_PER_STEP);
  }

  #addTombstones(chunks: ChunkId[]): void {
    for (const id of chunks) this.#sql.addTombstone.run(id, Date.now());
    if (chunks.length > 0) this.#announce({ kind: 'deleted', chunks });
  }
}
