// The master's two databases as the log's state machine, and their transfer to a master that is behind.
import { randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream, mkdirSync, renameSync, rmSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Request, Response } from 'express';
import { copyDatabase } from '../../../base/disk/database-copy.ts';
import { syncPath } from '../../../base/disk/durable-file.ts';
import type { Commit } from '../../../base/disk/group-commit.ts';
import { setAside } from '../../../base/disk/sqlite.ts';
import { send } from '../../../base/http/http-client.ts';
import { HISTORY_FILE } from '../../../mapreduce/scheduler/history.ts';
import type { ChunkEvent } from '../../../namenode/chunk-events.ts';
import { DATABASE_FILE } from '../../../namenode/metadata/schema.ts';
import { HyraxError } from '../../../protocol/errors.ts';
import { IO_BYTES } from '../../../protocol/limits.ts';
import type { Peer, Position } from '../../../raft/core/events.ts';
import { deposedError, type Replica, type StateMachine } from '../../../raft/replica.ts';
import { ReplicatedDatabase, type RowChange } from '../../../raft/replicated-database.ts';
import type { Roles } from '../roles.ts';

export const SNAPSHOT_ROUTE = '/masters/databases';
const FILES = [DATABASE_FILE, HISTORY_FILE] as const;
/** The leader says nothing while it copies a database. */
const COPY_MS = 120_000;

type File = (typeof FILES)[number];
type EntryData = [file: File, rows: RowChange[], notes: ChunkEvent[]];

export interface DatabasesOptions {
  dir: string;
  secret: string;
  roles: Roles;
  replica(): Replica;
}

export class Databases implements StateMachine {
  readonly #options: DatabasesOptions;
  readonly #transfers: string;
  #open: Record<File, ReplicatedDatabase> | undefined;

  constructor(options: DatabasesOptions) {
    this.#options = options;
    this.#transfers = join(options.dir, 'transfers');
    rmSync(this.#transfers, { recursive: true, force: true });
    mkdirSync(this.#transfers);
  }

  get applied(): number {
    return this.#open?.[DATABASE_FILE].applied ?? 0;
  }

  open(): Record<File, ReplicatedDatabase> {
    if (this.#open) return this.#open;
    const { namenode, jobs } = this.#options.roles.open();
    this.#open = {
      [DATABASE_FILE]: new ReplicatedDatabase(namenode.db),
      [HISTORY_FILE]: new ReplicatedDatabase(jobs),
    };
    return this.#open;
  }

  apply(index: number, data: string): void {
    const [file, rows, notes] = JSON.parse(data) as EntryData;
    if (!this.open()[file].apply(index, rows)) return;
    const { datanodes } = this.#options.roles.open().namenode;
    for (const note of notes) datanodes.chunkChanged(note);
  }

  sync(): void {
    for (const database of Object.values(this.open())) database.sync();
  }

  found(index: number): void {
    for (const database of Object.values(this.open())) database.startAt(index);
  }

  lead(term: number): void {
    const commits = {
      namenode: this.#commitTo(DATABASE_FILE, term),
      jobs: this.#commitTo(HISTORY_FILE, term),
    };
    this.#options.roles.lead({ term, commits });
  }

  stepDown(): void {
    this.#options.roles.stepDown();
  }

  /** The files may be copied at different entries. Each knows its own, and the log goes on from the first. */
  async fetch(from: Peer, term: number): Promise<Position> {
    const positions: Position[] = [];
    for (const file of FILES) {
      const path = `${SNAPSHOT_ROUTE}/${file}?term=${term}`;
      const body = await send(from, {
        method: 'GET',
        path,
        token: this.#options.secret,
        idleMs: COPY_MS,
      });
      positions.push(JSON.parse(String(body.headers['x-position'])) as Position);
      await pipeline(
        body,
        createWriteStream(join(this.#transfers, file), { mode: 0o600, flush: true }),
      );
    }
    return positions[0];
  }

  install(isOwn: boolean): void {
    const { dir, roles } = this.#options;
    roles.close();
    this.#open = undefined;
    const old = setAside(dir, FILES);
    for (const file of FILES) renameSync(join(this.#transfers, file), join(dir, file));
    syncPath(dir);
    if (old && !isOwn) rmSync(old, { recursive: true });
    this.open();
  }

  readonly serve = async (request: Request, response: Response): Promise<void> => {
    const { raft } = this.#options.replica();
    const file = FILES.find((name) => name === request.params.file);
    // A founder must give its state before it can commit anything, and so before it serves.
    if (!file || raft.term !== Number(request.query.term) || !this.#open) {
      throw new HyraxError('ESTANDBY', 'this master does not lead in that term');
    }
    response.setHeader('x-position', JSON.stringify(raft.log.positionAt(raft.commit)));
    const copy = join(this.#transfers, randomUUID());
    try {
      await copyDatabase(join(this.#options.dir, file), copy);
      await pipeline(createReadStream(copy, { highWaterMark: IO_BYTES }), response);
    } finally {
      await rm(copy, { force: true });
    }
  };

  /** It serves for that term alone, so what a deposed leader had begun can never be committed later. */
  #commitTo(file: File, term: number): Commit<ChunkEvent> {
    return (batch, done) => {
      const replica = this.#options.replica();
      if (replica.leading !== term) return done(deposedError());
      let data: EntryData;
      try {
        const [notes, rows] = this.open()[file].record(batch);
        data = [file, rows, notes];
      } catch (error) {
        return done(error);
      }
      if (data[1].length > 0) replica.propose(JSON.stringify(data), done);
      else done();
    };
  }
}
