import { createHash } from 'node:crypto';
import { messageOf } from '../../protocol/errors.ts';
import { namesOf, pathOf } from '../../protocol/paths.ts';
import { PRINCIPAL } from '../../protocol/tokens.ts';
import { RemoteException } from './errors.ts';
import { WEBHDFS_PREFIX } from './urls.ts';

/** What the URL of a WebHDFS request says. Each getter refuses a value that is not of its kind. */
export class WebhdfsRequest {
  readonly path: string;
  readonly op: string;
  /** By lower-case name. Of a name that is repeated, the first counts. */
  readonly #parameters = new Map<string, string>();

  constructor(url: string) {
    const [, target, query] = /^([^?]*)\??(.*)$/s.exec(url) as RegExpExecArray;
    if (!`${target}/`.startsWith(`${WEBHDFS_PREFIX}/`)) {
      throw new RemoteException(
        'FileNotFoundException',
        `WebHDFS is at ${WEBHDFS_PREFIX}/PATH?op=NAME`,
      );
    }
    // A plus is itself in the path, and a space in the query.
    this.path = plainPath(decode(target.slice(WEBHDFS_PREFIX.length)) || '/');
    for (const pair of query.replaceAll('+', ' ').split('&')) {
      const [, name, value] = /^([^=]*)=?(.*)$/s.exec(pair) as RegExpExecArray;
      const key = decode(name).toLowerCase();
      if (!this.#parameters.has(key)) this.#parameters.set(key, decode(value));
    }
    this.op = this.required('op').toUpperCase();
  }

  /** An empty value is no value. */
  text(name: string): string | undefined {
    return this.#parameters.get(name) || undefined;
  }

  required(name: string): string {
    return this.text(name) ?? invalid(name, 'it is required');
  }

  flag(name: string, otherwise = false): boolean {
    const value = this.text(name)?.toLowerCase() ?? String(otherwise);
    if (value !== 'true' && value !== 'false') invalid(name, 'it must be true or false');
    return value === 'true';
  }

  integer(name: string, least: number, most = Number.POSITIVE_INFINITY): number | undefined {
    const value = this.text(name);
    // Java writes a number that it does not have as "null".
    if (value === undefined || value === 'null') return undefined;
    const number = /^-?\d{1,19}$/.test(value) ? Number(value) : Number.NaN;
    if (number >= least && number <= most) return number;
    const range = Number.isFinite(most) ? `from ${least} to ${most}` : `of at least ${least}`;
    return invalid(name, `it must be a whole number ${range}`);
  }

  permission(): number | undefined {
    const value = this.text('permission');
    if (value === undefined) return undefined;
    if (!/^0*1?[0-7]{1,3}$/.test(value)) invalid('permission', 'it must be octal, from 0 to 1777');
    return Number.parseInt(value, 8);
  }

  principal(name: string): string | undefined {
    const value = this.text(name);
    if (value === undefined || PRINCIPAL.test(value)) return value;
    return invalid(name, 'it must be up to 64 letters, digits and . _ @ -');
  }

  /** A list of words with commas between, in upper case. */
  choices(name: string, known: readonly string[]): string[] {
    const words = this.text(name)?.toUpperCase().split(',') ?? [];
    if (words.every((word) => known.includes(word.trim()))) return words.map((word) => word.trim());
    return invalid(name, `it must be among ${known.join(', ')}`);
  }
}

export function invalid(name: string, why: string): never {
  const message = `Invalid value for webhdfs parameter "${name}": ${why}`;
  throw new RemoteException('IllegalArgumentException', message);
}

/** Without repeated or trailing slashes. */
export function plainPath(path: string): string {
  try {
    return pathOf(namesOf(path));
  } catch (error) {
    throw new RemoteException('InvalidPathException', `Invalid path name ${messageOf(error)}`);
  }
}

/** Hadoop's clients cannot list a folder that holds a name with a colon, so none is made for them. */
export function checkNewPath(path: string): void {
  if (!path.includes(':')) return;
  throw new RemoteException('InvalidPathException', `Invalid path name ${path}: it holds a colon`);
}

function decode(text: string): string {
  try {
    // Node gives each byte that was not escaped as one character.
    const escaped = text.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`);
    return decodeURIComponent(escaped);
  } catch {
    const message = 'the URL is not percent-encoded UTF-8. A % in a name is written %25';
    throw new RemoteException('IllegalArgumentException', message);
  }
}

/** What a ticket holds in place of a path, which may be too long to be in a URL twice. */
export function pathDigest(path: string): string {
  return createHash('sha256').update(path).digest('base64url');
}
