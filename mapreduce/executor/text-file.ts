import { closeSync, openSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { KiB } from '../../protocol/limits.ts';
import { writeFully } from '../shuffle/record-file.ts';

const BATCH_CHARACTERS = 64 * KiB;

/** Writes lines to a local file, synchronously and in batches. */
export class TextFile {
  readonly path: string;
  fingerprint = 0;
  size = 0;
  readonly #fd: number;
  readonly #encoding: BufferEncoding;
  #batch = '';

  constructor(path: string, encoding: BufferEncoding = 'utf8') {
    this.path = path;
    this.#encoding = encoding;
    this.#fd = openSync(path, 'wx', 0o600);
  }

  add(line: string): void {
    this.#batch += `${line}\n`;
    if (this.#batch.length >= BATCH_CHARACTERS) this.#flush();
  }

  finish(): void {
    this.#flush();
    closeSync(this.#fd);
  }

  #flush(): void {
    if (this.#batch === '') return;
    const bytes = Buffer.from(this.#batch, this.#encoding);
    writeFully(this.#fd, bytes, this.size);
    this.fingerprint = crc32(bytes, this.fingerprint);
    this.size += bytes.length;
    this.#batch = '';
  }
}
