import { existsSync, mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf, HyraxError } from '../../protocol/errors.ts';

/**
 * Makes a folder and its parents, and returns those that it made. For paths that a user chooses:
 * Node's `recursive` never returns where a parent exists and yet gives `ENOENT`, as `/proc` does.
 */
export function makeFolders(path: string, mode?: number): string[] {
  if (existsSync(path)) return [];
  const parents = path === dirname(path) ? [] : makeFolders(dirname(path), mode);
  try {
    mkdirSync(path, mode);
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw cannotCreate(path, error);
  }
  return [...parents, path];
}

/** The failure to make a file or a folder, in a folder that exists. */
export function cannotCreate(path: string, cause: unknown): HyraxError {
  const code = codeOf(cause) ?? '';
  const reason = REASONS[code] ?? 'does not allow it';
  return new HyraxError(
    code === 'EACCES' || code === 'ENOSPC' || code === 'ENOTDIR' ? code : 'EIO',
    `\`${path}' cannot be made: \`${dirname(path)}' ${reason} (${code}). Choose another place`,
    { cause },
  );
}

const REASONS: Record<string, string> = {
  EACCES: 'may not be written by this account',
  ENOSPC: 'is on a full disk',
  ENOTDIR: 'is not a directory',
  EROFS: 'is on a read-only disk',
};
