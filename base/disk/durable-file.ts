import { closeSync, fsyncSync, openSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf, HyraxError, newerFormat } from '../../protocol/errors.ts';
import { makeFolders } from './folders.ts';

/** Replaces a small private file in one step that survives a power cut. */
export function writeDurably(path: string, content: string): void {
  const draft = `${path}.new`;
  writeFileSync(draft, content, { mode: 0o600, flush: true });
  renameSync(draft, path);
  syncPath(dirname(path));
}

/** Makes a file's content, or a folder's list of names, survive a power cut. */
export function syncPath(path: string): void {
  const handle = openSync(path, 'r');
  try {
    fsyncSync(handle);
  } finally {
    closeSync(handle);
  }
}

/** Makes a private folder, and any parents, such that a power cut cannot take them back. */
export function makeFolderDurably(path: string): void {
  for (const made of makeFolders(path, 0o700)) syncPath(dirname(made));
}

export function readIfPresent(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}

/** A small JSON file that carries the version of its format. */
export class VersionedFile<Content extends object> {
  readonly #path: string;
  readonly #version: number;

  constructor(path: string, version: number) {
    this.#path = path;
    this.#version = version;
  }

  read(): Content | undefined {
    const text = readIfPresent(this.#path);
    if (text === undefined) return undefined;
    const { version, ...content } = this.#parse(text);
    if (version > this.#version) throw newerFormat(this.#path, version, this.#version);
    return content as Content;
  }

  write(content: Content): void {
    writeDurably(
      this.#path,
      `${JSON.stringify({ version: this.#version, ...content }, null, 2)}\n`,
    );
  }

  #parse(text: string): { version: number } {
    try {
      const parsed = JSON.parse(text) as { version: number };
      if (Number.isInteger(parsed.version)) return parsed;
    } catch {}
    throw new HyraxError(
      'ECORRUPT',
      `${this.#path} is damaged: it should be JSON with a version. Mend it, or move it away to have it made afresh`,
    );
  }
}
