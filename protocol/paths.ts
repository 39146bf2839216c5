import { HyraxError } from './errors.ts';
import { MAX_NAME_BYTES, MAX_PATH_BYTES, MAX_PATH_DEPTH } from './limits.ts';

/** The name under which a folder shows its snapshots. */
export const SNAPSHOT_FOLDER = '.snapshot';

/** The names along an absolute cluster path. Refuses a path that may not be stored. */
export function namesOf(path: string): string[] {
  const shown = JSON.stringify(path.length > 80 ? `${path.slice(0, 80)}…` : path);
  if (Buffer.byteLength(path) > MAX_PATH_BYTES) {
    throw new HyraxError('ELIMIT', `${shown}: a path may be at most ${MAX_PATH_BYTES} bytes long`);
  }
  if (!path.startsWith('/')) throw new HyraxError('EINVAL', `${shown}: a path must start with /`);
  // Control characters would let a name forge the lines of a listing.
  if (/[\p{Cc}\p{Cs}]/u.test(path)) {
    throw new HyraxError('EINVAL', `${shown}: a path may not hold control characters`);
  }
  const names = path.split('/').filter((name) => name !== '');
  if (names.length > MAX_PATH_DEPTH) {
    throw new HyraxError('ELIMIT', `${shown}: a path may be at most ${MAX_PATH_DEPTH} names deep`);
  }
  for (const name of names) {
    if (name === '.' || name === '..') {
      throw new HyraxError('EINVAL', `${shown}: "${name}" may not be a name`);
    }
    if (Buffer.byteLength(name) > MAX_NAME_BYTES) {
      throw new HyraxError(
        'ELIMIT',
        `${shown}: a name may be at most ${MAX_NAME_BYTES} bytes long`,
      );
    }
  }
  return names;
}

export function pathOf(names: readonly string[]): string {
  return `/${names.join('/')}`;
}

export function childPath(folder: string, name: string): string {
  return folder === '/' ? `/${name}` : `${folder}/${name}`;
}

/** An error about a path, in the words of `hdfs dfs`, with the way out if there is one. */
export function pathError(code: keyof typeof CAUSES, path: string, remedy?: string): HyraxError {
  return new HyraxError(code, `\`${path}': ${CAUSES[code]}${remedy ? `. ${remedy}` : ''}`);
}

/** The path and the remedy of a `pathError`, which keeps only its message when it travels. */
export function partsOfPathError({ code, message }: HyraxError): [string, string?] | undefined {
  const cause = `': ${CAUSES[code as keyof typeof CAUSES]}`;
  const at = message.lastIndexOf(cause);
  if (at < 0) return undefined;
  return [message.slice(1, at), message.slice(at + cause.length + 2) || undefined];
}

export function insideItself(from: string, to: string): HyraxError {
  return new HyraxError('EINVAL', `\`${from}' to \`${to}': is a subdirectory of itself`);
}

const CAUSES = {
  ENOENT: 'No such file or directory',
  EEXIST: 'File exists',
  EISDIR: 'Is a directory',
  ENOTDIR: 'Is not a directory',
  ENOTEMPTY: 'Directory is not empty',
  EACCES: 'Permission denied',
  EROFS: 'Modification on a read-only snapshot is disallowed',
};
