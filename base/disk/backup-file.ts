// A backup of the namenode: a header, then its database, gzipped. docs/formats.md has the bytes.
import { randomUUID } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { open, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { crc32 } from 'node:zlib';
import { HyraxError, newerFormat } from '../../protocol/errors.ts';
import { syncPath } from './durable-file.ts';

const MAGIC = 'HXBK';
const FORMAT_VERSION = 1;
export const BACKUP_HEADER_BYTES = 20;

/** Where the master serves its newest backup. */
export const BACKUP_ROUTE = '/backup';
/** The folder, inside a node's, in which it keeps backups. */
export const BACKUPS_FOLDER = 'backups';
export const BACKUP_ENDING = '.backup';

/** On a link: the master asks a node to fetch the newest backup, and hears how that went. */
export type BackupCommand = { kind: 'fetch' };
export type BackupMessage = { kind: 'kept'; madeMs: number } | { kind: 'failed'; reason: string };

export function encodeBackupHeader(madeMs: number): Buffer {
  const header = Buffer.alloc(BACKUP_HEADER_BYTES);
  header.write(MAGIC, 0, 'latin1');
  header.writeUInt32BE(FORMAT_VERSION, 4);
  header.writeBigUInt64BE(BigInt(madeMs), 8);
  header.writeUInt32BE(crc32(header.subarray(0, 16)), 16);
  return header;
}

/** When the backup in a file was made. Throws if it is not one that this version can read. */
export async function backupTime(path: string): Promise<number> {
  const header = Buffer.alloc(BACKUP_HEADER_BYTES);
  const file = await open(path);
  await file.read(header, 0, header.length, 0).finally(() => file.close());
  const isIntact = header.readUInt32BE(16) === crc32(header.subarray(0, 16));
  if (!isIntact || header.toString('latin1', 0, 4) !== MAGIC) {
    throw new HyraxError('ECORRUPT', `${path} is not a backup. dfs backup makes one`);
  }
  const version = header.readUInt32BE(4);
  if (version > FORMAT_VERSION) throw newerFormat(path, version, FORMAT_VERSION);
  return Number(header.readBigUInt64BE(8));
}

/** Saves a backup in a folder, where it takes its name only once it is whole and synced. */
export async function saveBackup(
  source: AsyncIterable<Buffer>,
  folder: string,
  nameOf: (madeMs: number) => string,
): Promise<number> {
  const draft = join(folder, `.${randomUUID()}.draft`);
  try {
    await pipeline(source, createWriteStream(draft, { mode: 0o600, flush: true }));
    const madeMs = await backupTime(draft);
    await rename(draft, join(folder, nameOf(madeMs)));
    syncPath(folder);
    return madeMs;
  } finally {
    await rm(draft, { force: true });
  }
}
