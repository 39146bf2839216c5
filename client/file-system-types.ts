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
  readFile(path: string, options?: { encoding?: null }): Promise<Buffer>;
  readFile(path: string, options: BufferEncoding | { encoding: BufferEncoding }): Promise<string>;
  writeFile(
    path: string,
    data: FileData,
    options?: BufferEncoding | (WriteOptions & { flag?: WriteFlag }),
  ): Promise<void>;
  appendFile(path: string, data: FileData, options?: BufferEncoding | WriteOptions): Promise<void>;
  /** As in Node, `end` is the last byte to read. */
  createReadStream(
    path: string,
    options?: BufferEncoding | { encoding?: BufferEncoding; start?: number; end?: number },
  ): Readable;
  /** The file changes when the stream finishes. If it is destroyed first, nothing does. */
  createWriteStream(
    path: string,
    options?: BufferEncoding | (WriteOptions & { flags?: WriteFlag }),
  ): Writable;
  readdir(
    path: string,
    options?: { recursive?: boolean; withFileTypes?: false },
  ): Promise<string[]>;
  readdir(
    path: string,
    options: { recursive?: boolean; withFileTypes: true },
  ): Promise<FolderEntry[]>;
  stat(path: string): Promise<FileStats>;
  mkdir(path: string, options?: { recursive?: boolean }): Promise<void>;
  /** A file may replace a file, and a folder an empty folder. */
  rename(from: string, to: string): Promise<void>;
  rm(path: string, options?: { recursive?: boolean; force?: boolean }): Promise<void>;
}
