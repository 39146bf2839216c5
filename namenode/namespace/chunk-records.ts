import { randomBytes } from 'node:crypto';
import type { Database } from '../../base/disk/sqlite.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { MERGED_MS, ROWS_PER_STEP, TOMBSTONE_MS } from '../../protocol/limits.ts';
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

/** Where the bytes of a chunk went when it was merged. */
export interface Merged {
  target: ChunkId;
  offset: number;
}

/** The fields of a file that its chunks depend on. */
interface FileRef {
  id: number;
  replication: number;
}

/**
 * The durable life of each chunk: staged under a lease, then part of a file, then a tombstone. The
 * copies of a file in snapshots and in the trash share its chunks. A chunk is deleted with its last
 * file, and wants the highest replication among them.
 */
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
      filesOf: values<number>('SELECT DISTINCT file FROM chunks WHERE id = ?'),
      filesWith: values<number>('SELECT file FROM chunks WHERE position = ?'),
      positions: values<number>('SELECT position FROM chunks WHERE id = ? AND file = ?'),
      range: values<ChunkId>(
        'SELECT id FROM chunks WHERE file = ? AND position >= ? ORDER BY position LIMIT ?',
      ),
      lastSmall: db.prepare<[number, number, number], ChunkRef & { position: number }>(
        'SELECT id, size, position FROM chunks WHERE file = ? AND size <= ? ORDER BY position DESC LIMIT ?',
      ),
      replication: values<number | null>(
        'SELECT max(replication) FROM chunks JOIN inodes ON inodes.id = file WHERE chunks.id = ?',
      ),
      share: db.prepare(
        'INSERT INTO chunks SELECT ?, position, id, size FROM chunks WHERE file = ?',
      ),
      drop: db.prepare<[number, number, number], ChunkRef>(
        'DELETE FROM chunks WHERE file = ? AND position >= ? AND position < ? RETURNING id, size',
      ),
      shift: db.prepare(
        'UPDATE chunks SET position = position - ? WHERE file = ? AND position > ?',
      ),
      addMerged: db.prepare('INSERT OR IGNORE INTO merged VALUES (?, ?, ?, ?)'),
      merged: db.prepare<[ChunkId], Merged>('SELECT target, offset FROM merged WHERE id = ?'),
      forgetMerged: db.prepare(
        `DELETE FROM merged WHERE (id, target) IN
           (SELECT id, target FROM merged WHERE mergedMs < ? LIMIT ?)`,
      ),
      // CROSS JOIN fixes the order. Left to choose, SQLite goes by chunk id, and jumps about both tables.
      all: db
        .prepare<[], [ChunkId, number, number]>(
          `SELECT chunks.id, chunks.size, replication FROM inodes CROSS JOIN chunks ON file = inodes.id
           UNION ALL SELECT id, size, replication FROM staged`,
        )
        .raw(),
      addTombstone: db.prepare('INSERT OR IGNORE INTO tombstones VALUES (?, ?)'),
      hasTombstone: db.prepare('SELECT 1 FROM tombstones WHERE id = ?'),
      forget: db.prepare(
        'DELETE FROM tombstones WHERE id IN (SELECT id FROM tombstones WHERE deletedMs < ? LIMIT ?)',
      ),
    };
  }

  /** An event for each use of a chunk, from which a starting master builds its replica map. */
  *replay(): Generator<ChunkEvent & { kind: 'wanted' }> {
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

  /** Some of a file's chunks, at a cost that does not grow with the file. */
  rangeOf(file: number, from: number, count: number): ChunkId[] {
    return this.#sql.range.all(file, from, count);
  }

  /** The last of a file's chunks that are no larger than that, in order. */
  lastSmall(file: number, size: number, count: number): (ChunkRef & { position: number })[] {
    return this.#sql.lastSmall.all(file, size, count).reverse();
  }

  /** Where a file has these chunks side by side, if it does. */
  positionOf(file: number, run: readonly Pick<ChunkRef, 'id'>[]): number | undefined {
    return this.#sql.positions.all(run[0].id, file).find((position) => {
      const there = this.rangeOf(file, position, run.length);
      return run.every(({ id }, index) => there[index] === id);
    });
  }

  filesOf(id: ChunkId): number[] {
    return this.#sql.filesOf.all(id);
  }

  filesWithAtLeast(chunks: number): number[] {
    return this.#sql.filesWith.all(chunks - 1);
  }

  mergesOf(id: ChunkId): Merged[] {
    return this.#sql.merged.all(id);
  }

  leaseOwnerOf(id: ChunkId): string | undefined {
    return this.#sql.staged.get(id)?.owner;
  }

  /** For a chunk that no file has. The record of a merge serves as its parts' tombstone. */
  isDeleted(id: ChunkId): boolean {
    return this.#sql.hasTombstone.get(id) !== undefined || this.mergesOf(id).length > 0;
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
    for (const chunk of chunks) this.#want(chunk, file.replication);
  }

  /** Gives an empty file all the chunks of another, which keeps them too. Returns how many. */
  share(from: number, to: number): number {
    return this.#sql.share.run(to, from).changes;
  }

  /** Gives an empty file chunks that another of the same replication has. */
  shareSome(chunks: readonly ChunkRef[], to: number): void {
    for (const [position, { id, size }] of chunks.entries()) {
      this.#sql.attach.run(to, position, id, size);
    }
  }

  /** Moves all the chunks of one file to the end of another. */
  transfer(from: FileRef, to: FileRef): void {
    const affected = from.replication === to.replication ? [] : this.ofFile(from.id);
    this.#sql.move.run(to.id, this.countIn(to.id), from.id);
    this.reconsider(affected);
  }

  /** Puts a staged chunk in the place of the parts that it was merged from. */
  replace(file: FileRef, position: number, parts: readonly ChunkRef[], chunk: StagedChunk): void {
    this.#sql.drop.all(file.id, position, position + parts.length);
    this.#sql.unstage.run(chunk.id);
    this.#sql.attach.run(file.id, position, chunk.id, chunk.size);
    this.#sql.shift.run(parts.length - 1, file.id, position);
    this.#want(chunk, file.replication);
    let offset = 0;
    for (const { id, size } of parts) {
      this.#sql.addMerged.run(id, chunk.id, offset, Date.now());
      offset += size;
    }
    const chunks = this.#release(parts, file);
    if (chunks.length > 0) this.#announce({ kind: 'deleted', chunks });
  }

  /** The replication of some file that has these chunks has changed. */
  reconsider(chunks: readonly ChunkRef[]): void {
    for (const chunk of chunks) this.#want(chunk, this.#sql.replication.get(chunk.id) as number);
  }

  /** Deletes one step's worth of a lease's chunks. Returns whether that was all of them. */
  deleteSomeOf({ owner, lease }: Lease): boolean {
    const chunks = this.#sql.dropLease.all(owner, lease, ROWS_PER_STEP);
    this.#addTombstones(chunks);
    return chunks.length < ROWS_PER_STEP;
  }

  /** Takes a file's chunks from it, from that position on. */
  deleteFrom(file: FileRef, position: number): void {
    const dropped = this.#sql.drop.all(file.id, position, Number.MAX_SAFE_INTEGER);
    this.#addTombstones(this.#release(dropped, file));
  }

  forgetOldTombstones(): void {
    this.#sql.forget.run(Date.now() - TOMBSTONE_MS, 10 * ROWS_PER_STEP);
    this.#sql.forgetMerged.run(Date.now() - MERGED_MS, 10 * ROWS_PER_STEP);
  }

  /** A file has let go of these chunks. Returns those that no other file has. */
  #release(chunks: readonly ChunkRef[], file: FileRef): ChunkId[] {
    const unused: ChunkId[] = [];
    for (const chunk of chunks) {
      const replicas = this.#sql.replication.get(chunk.id);
      if (!replicas) unused.push(chunk.id);
      else if (replicas < file.replication) this.#want(chunk, replicas);
    }
    return unused;
  }

  #want({ id, size }: ChunkRef, replicas: number): void {
    this.#announce({ kind: 'wanted', chunk: id, size, replicas });
  }

  #addTombstones(chunks: ChunkId[]): void {
    for (const id of chunks) this.#sql.addTombstone.run(id, Date.now());
    if (chunks.length > 0) this.#announce({ kind: 'deleted', chunks });
  }
}
