// What the first bytes of a file say about the rest.
import { HyraxError } from '../../protocol/errors.ts';
import { KiB } from '../../protocol/limits.ts';
import {
  ENCODING_OPTION,
  type Encoding,
  encodingsNamed,
  UNICODE_ENCODINGS,
  UTF_8,
  WIDE_ENCODINGS,
} from './encodings.ts';

/** Enough for `encodingOf` and to know gzip. Every segment of a file fetches these. */
export const BOM_BYTES = 4;
/** Enough for every refusal. Only a file's first segment looks so far: one failure ends a job. */
export const SAMPLE_BYTES = KiB;

const UNPACK = 'Unpack it, or pack it with gzip instead';
const NOT_TEXT = [
  { magic: '1f8b08', format: 'gzip', remedy: 'Give it a name that ends in .gz, or unpack it' },
  { magic: '425a683[1-9]314159265359', format: 'bzip2', remedy: UNPACK },
  { magic: 'fd377a585a00', format: 'xz', remedy: UNPACK },
  { magic: '28b52ffd', format: 'Zstandard', remedy: UNPACK },
  {
    magic: '504b0304',
    format: 'zip',
    remedy: 'Unpack it, or if it is a document, save it as text',
  },
  { magic: '5041523115', format: 'Parquet', remedy: 'Read it with sc.read.parquet or dfs sql' },
  { magic: '48584f4200', format: 'saveAsObjectFile', remedy: 'Read it with objectFile' },
].map((entry) => ({ ...entry, magic: new RegExp(`^${entry.magic}`) }));

/** The encoding that the user named, else the one that the file's mark names, else UTF-8. */
export async function encodingOf(path: string, head: Buffer, name?: string): Promise<Encoding> {
  const marked = UNICODE_ENCODINGS.find((encoding) => bomLength(head, encoding) > 0);
  if (name === undefined) return marked ?? UTF_8;

  const named = await encodingsNamed(name);
  const agreed = named.find((encoding) => bomLength(head, encoding) > 0);
  if (agreed) return agreed;
  if (marked) {
    throw new HyraxError(
      'EINVAL',
      `\`${path}': its byte-order mark says ${marked.name}, not ${name}. Leave out ${ENCODING_OPTION}`,
    );
  }
  if (named.length > 1 && head.length > 0) {
    const choices = named.map((encoding) => encoding.name).join(' or ');
    throw new HyraxError(
      'EINVAL',
      `\`${path}': it has no byte-order mark, which ${name} needs. Set ${ENCODING_OPTION} to ${choices}`,
    );
  }
  return named[0];
}

export function bomLength(head: Buffer, { bom }: Encoding): number {
  return head.subarray(0, bom.length).equals(bom) ? bom.length : 0;
}

export function refuseBinary(path: string, sample: Buffer): void {
  const hex = sample.toString('hex', 0, 16);
  const found = NOT_TEXT.find(({ magic }) => magic.test(hex));
  if (!found) return;
  throw new HyraxError(
    'EINVAL',
    `\`${path}': holds ${found.format} data, not text. ${found.remedy}`,
  );
}

/** UTF-16 and UTF-32 often pass for valid UTF-8, with a NUL beside each letter. */
export function refuseUnmarkedWide(path: string, sample: Buffer): void {
  const likely = WIDE_ENCODINGS.find((encoding) => readsAsText(sample, encoding));
  if (!likely) return;
  throw new HyraxError(
    'EINVAL',
    `\`${path}': looks like ${likely.name} with no byte-order mark. Set ${ENCODING_OPTION} to ${likely.name}, or to utf-8 if its NUL bytes are meant`,
  );
}

function readsAsText(sample: Buffer, { breaks }: Encoding): boolean {
  const units = Array.from({ length: Math.floor(sample.length / breaks.unitBytes) }, (_, index) =>
    breaks.unitAt(sample, index * breaks.unitBytes),
  );
  if (units.some((unit) => unit === 0 || unit > 0x10ffff)) return false;
  const count = (values: Iterable<number>, fits: (value: number) => boolean): number =>
    [...values].filter(fits).length;
  const isLineFeed = (value: number): boolean => value === 0x0a;
  // Text in another script has few ASCII units, but its line feeds are whole units too.
  return (
    count(units, (unit) => unit < 0x80) > units.length / 2 ||
    count(units, isLineFeed) > count(sample, isLineFeed) / 2
  );
}
