/// <reference types="node" preserve="true" />
// The public face of the filesystem, `sc.fs`. Its types must need nothing but Node's own.
import type { Readable, Writable } from 'node:stream';

export interface WriteOptions {
  /** Of strings. By default UTF-8. */
  encoding?: BufferEncoding;
  /** In bytes, for a new file. By default the cluster's. */
  chunkSize?: number;
  /** For a new file. By default the cluster's. */
  replication?: number;
}

/** `w` replaces a file, `wx` fails if there is one, and `a` adds to its end. */
export type WriteFlag = 'w' | 'wx' | 'a';

export type FileData =
  string | Uint8Array | Iterable<string | Uint8Array> | AsyncIterable<string | Uint8Array>;

interface FileStats {
  size: number;
  mtime: Date;
  mtimeMs: number;
  /** The permission bits, such as 0o644. */
  mode: number;
  owner: string;
  group: string;
  replication: number;
  chunkSize: number;
  isFile(): boolean;
  isDirectory(): boolean;
}

export interface FolderEntry {
  name: string;
  parentPath: string;
  isFile(): boolean;
  isDirectory(): boolean;
}

/**
 * The cluster's files, as `node:fs/promises` gives those of a disk. Relative paths start at the
 * home folder. A write makes missing parents, and is seen whole or not at all.
 */
export interface FileSystem {
  /**
   * The bytes of a file.
   * @example const bytes = await sc.fs.readFile('/photos/cat.jpg');
   */
  readFile(path: string, options?: { encoding?: null }): Promise<Buffer>;
  /**
   * The text of a file.
   * @example const text = await sc.fs.readFile('/notes.txt', 'utf8');
   */
  readFile(path: string, options: BufferEncoding | { encoding: BufferEncoding }): Promise<string>;
  /**
   * Makes or replaces a file.
   * @example await sc.fs.writeFile('/notes.txt', 'first\n', { replication: 2 });
   */
  writeFile(
    path: string,
    data: FileData,
    options?: BufferEncoding | (WriteOptions & { flag?: WriteFlag }),
  ): Promise<void>;
  /**
   * Adds to the end of a file, which is made if it is missing.
   * @example await sc.fs.appendFile('/notes.txt', 'second\n');
   */
  appendFile(path: string, data: FileData, options?: BufferEncoding | WriteOptions): Promise<void>;
  /**
   * A stream of a file's bytes. As in Node, `end` is the last byte to read.
   * @example sc.fs.createReadStream('/big.log', { end: 1023 }).pipe(process.stdout);
   */
  createReadStream(
    path: string,
    options?: BufferEncoding | { encoding?: BufferEncoding; start?: number; end?: number },
  ): Readable;
  /**
   * A stream into a file, which changes when the stream finishes. If it is destroyed first, nothing does.
   * @example process.stdin.pipe(sc.fs.createWriteStream('/input.txt'));
   */
  createWriteStream(
    path: string,
    options?: BufferEncoding | (WriteOptions & { flags?: WriteFlag }),
  ): Writable;
  /**
   * The names in a folder, or with `withFileTypes` its entries.
   * @example const names = await sc.fs.readdir('/logs', { recursive: true });
   */
  readdir(
    path: string,
    options?: { recursive?: boolean; withFileTypes?: false },
  ): Promise<string[]>;
  readdir(
    path: string,
    options: { recursive?: boolean; withFileTypes: true },
  ): Promise<FolderEntry[]>;
  /**
   * The size, time, owner and layout of a file or a folder.
   * @example const { size, mtime } = await sc.fs.stat('/notes.txt');
   */
  stat(path: string): Promise<FileStats>;
  /**
   * Makes a folder.
   * @example await sc.fs.mkdir('/reports/2026', { recursive: true });
   */
  mkdir(path: string, options?: { recursive?: boolean }): Promise<void>;
  /**
   * Moves a file or a folder. A file may replace a file, and a folder an empty folder.
   * @example await sc.fs.rename('/draft.txt', '/notes.txt');
   */
  rename(from: string, to: string): Promise<void>;
  /**
   * Removes a file, or with `recursive` a folder and all that it holds.
   * @example await sc.fs.rm('/out', { recursive: true, force: true });
   */
  rm(path: string, options?: { recursive?: boolean; force?: boolean }): Promise<void>;
}
