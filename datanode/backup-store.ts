import { mkdir, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { KeyedMutex } from '../base/concurrency.ts';
import {
  BACKUP_ENDING,
  BACKUPS_FOLDER,
  type BackupCommand,
  type BackupMessage,
  saveBackup,
} from '../base/disk/backup-file.ts';
import { syncPath } from '../base/disk/durable-file.ts';
import type { Channel } from '../base/http/link.ts';
import { messageOf } from '../protocol/errors.ts';

/** The newest few, and one a day for a week, in case a fault is noticed late. */
const KEPT = { newest: 3, days: 7 };
const PREFIX = 'namenode-';
const DAY_LENGTH = `${PREFIX}2026-03-02`.length;

/** The backups of the master's metadata that this node keeps. */
export class BackupStore {
  readonly #dir: string;
  readonly #folder: string;
  readonly #fetch: () => Promise<AsyncIterable<Buffer>>;
  readonly #mutex = new KeyedMutex<void>();

  constructor(dir: string, fetch: () => Promise<AsyncIterable<Buffer>>) {
    this.#dir = dir;
    this.#folder = join(dir, BACKUPS_FOLDER);
    this.#fetch = fetch;
  }

  attach(channel: Channel<BackupMessage, BackupCommand>): void {
    channel.listen({
      message: () => {
        this.#mutex
          .run(undefined, () => this.#keep())
          .then(
            (madeMs) => channel.send({ kind: 'kept', madeMs }),
            (error) => channel.send({ kind: 'failed', reason: messageOf(error) }),
          );
      },
      closed: () => {},
    });
  }

  async #keep(): Promise<number> {
    if (await mkdir(this.#folder, { recursive: true })) syncPath(this.#dir);
    const madeMs = await saveBackup(await this.#fetch(), this.#folder, backupName);
    // The one just fetched stays even if the master's clock has gone back.
    const others = (await readdir(this.#folder)).filter((name) => name !== backupName(madeMs));
    for (const name of outdated(others)) await rm(join(this.#folder, name));
    return madeMs;
  }
}

/** Names sort by time. */
export function backupName(madeMs: number): string {
  return `${PREFIX}${new Date(madeMs).toISOString().replaceAll(':', '')}${BACKUP_ENDING}`;
}

/** Of the files beside a new backup, those that can go: old backups, and drafts left by a crash. */
export function outdated(names: string[]): string[] {
  const backups = names.filter((name) => name.startsWith(PREFIX) && name.endsWith(BACKUP_ENDING));
  backups.sort();
  const lastOfDay = new Map(backups.map((name) => [name.slice(0, DAY_LENGTH), name]));
  const kept = [...backups.slice(1 - KEPT.newest), ...[...lastOfDay.values()].slice(-KEPT.days)];
  return [
    ...backups.filter((name) => !kept.includes(name)),
    ...names.filter((name) => name.endsWith('.draft')),
  ];
}
