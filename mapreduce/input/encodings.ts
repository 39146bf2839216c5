import { isAscii, isUtf8, transcode } from 'node:buffer';
import { HyraxError } from '../../protocol/errors.ts';
import { MiB } from '../../protocol/limits.ts';
import { LineBreaks } from './line-breaks.ts';

export interface Encoding {
  name: string;
  breaks: LineBreaks;
  /** Empty for an encoding that has no byte-order mark. */
  bom: Buffer;
  /** Nothing, if the bytes are not valid. A U+FEFF is kept. */
  decode(bytes: Buffer): string | undefined;
  encode(text: string): Buffer;
  /**
   * Only for encodings such as Shift JIS, in which the end of one character can look like another,
   * so that characters can be told apart only by reading from a known start.
   */
  endsInsideCharacter?(bytes: Buffer): boolean;
}

/** How errors and warnings tell a user to choose. */
export const ENCODING_OPTION = 'the `encoding` option (--encoding on the command line)';

export const UTF_8: Encoding = {
  name: 'utf-8',
  breaks: new LineBreaks(1),
  bom: Buffer.of(0xef, 0xbb, 0xbf),
  encode: (text) => Buffer.from(text),
  decode(bytes) {
    if (isAscii(bytes)) return bytes.toString('latin1');
    if (!isUtf8(bytes)) return undefined;
    // The way through UTF-16 is faster than V8's decoder, but its extra copy rules out long lines.
    if (bytes.length > MiB) return bytes.toString('utf8');
    return transcode(bytes, 'utf8', 'utf16le').toString('utf16le');
  },
};

/** For programs that take bytes. Hadoop drops a UTF-8 mark, and nothing else. */
export const RAW_BYTES: Encoding = { ...UTF_8, decode: (bytes) => bytes.toString('latin1') };

/** UTF-32 comes first, because its little-endian mark begins with that of UTF-16. */
export const WIDE_ENCODINGS: readonly Encoding[] = [
  utf32('LE', Buffer.of(0xff, 0xfe, 0, 0)),
  utf32('BE', Buffer.of(0, 0, 0xfe, 0xff)),
  utf16('LE', Buffer.of(0xff, 0xfe)),
  utf16('BE', Buffer.of(0xfe, 0xff)),
];

export const UNICODE_ENCODINGS: readonly Encoding[] = [UTF_8, ...WIDE_ENCODINGS];

/** Throws for a name that `encodingsNamed` would refuse on an executor. */
export async function checkEncoding(name: string): Promise<void> {
  await encodingsNamed(name);
}

/** One encoding, or both byte orders for a name such as `utf-16` that leaves it to the file. */
export async function encodingsNamed(name: string): Promise<Encoding[]> {
  const key = keyOf(name).replace(/^ucs2$/, 'utf16le');
  const unicode = UNICODE_ENCODINGS.filter((encoding) =>
    [key, `${key}le`, `${key}be`].includes(keyOf(encoding.name)),
  );
  return unicode.length > 0 ? unicode : [await legacyEncoding(name)];
}

/** Bytes 0x80 to 0x9F. The five that have no meaning stay as they are, so that nothing is lost. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** Never fails. `TextDecoder` will not do: some versions of Node give Latin-1 for this name. */
export function decodeWindows1252(bytes: Buffer): string {
  return bytes
    .toString('latin1')
    .replace(/[\x80-\x9f]/g, (char) => WINDOWS_1252[char.charCodeAt(0) - 0x80]);
}

function keyOf(name: string): string {
  return name.toLowerCase().replace(/[^a-z0-9]/g, '');
}

function utf16(order: 'LE' | 'BE', bom: Buffer): Encoding {
  return {
    name: `utf-16${order.toLowerCase()}`,
    breaks: new LineBreaks(2, order),
    bom,
    encode(text) {
      const bytes = Buffer.from(text, 'utf16le');
      return order === 'LE' ? bytes : bytes.swap16();
    },
    decode(bytes) {
      if (bytes.length % 2 !== 0) return undefined;
      const text = (order === 'LE' ? bytes : Buffer.from(bytes).swap16()).toString('utf16le');
      return /\p{Surrogate}/u.test(text) ? undefined : text;
    },
  };
}

function utf32(order: 'LE' | 'BE', bom: Buffer): Encoding {
  const breaks = new LineBreaks(4, order);
  return {
    name: `utf-32${order.toLowerCase()}`,
    breaks,
    bom,
    encode(text) {
      const points = Array.from(text, (character) => character.codePointAt(0) as number);
      const bytes = Buffer.alloc(points.length * 4);
      for (const [index, point] of points.entries()) bytes[`writeUInt32${order}`](point, index * 4);
      return bytes;
    },
    decode(bytes) {
      if (bytes.length % 4 !== 0) return undefined;
      let text = '';
      for (let at = 0; at < bytes.length; at += 4) {
        const point = breaks.unitAt(bytes, at);
        if (point > 0x10ffff || (point >= 0xd800 && point <= 0xdfff)) return undefined;
        text += String.fromCodePoint(point);
      }
      return text;
    },
  };
}

async function legacyEncoding(name: string): Promise<Encoding> {
  const { default: iconv } = await import('iconv-lite');
  // Lines are found before they are decoded, so a break must be its ASCII bytes and only those.
  const isReadable =
    iconv.encodingExists(name) &&
    iconv.encode('\r\n', name).toString('latin1') === '\r\n' &&
    !keyOf(name).includes('utf7');
  if (!isReadable) {
    throw new HyraxError(
      'EINVAL',
      `cannot read text in the encoding ${JSON.stringify(name)}. Name one such as utf-8, utf-16le, utf-16be, latin1, windows-1252, windows-1251, shift_jis, gb18030, big5 or euc-kr`,
    );
  }
  // iconv-lite reports bad bytes only as U+FFFD, which a few encodings can also spell out.
  const hasReplacement = iconv.encode('\ufffd', name).length > 1;
  const endsInsideCharacter = (bytes: Buffer): boolean => {
    const decoder = iconv.getDecoder(name);
    // No byte below 0x30 is part of a longer character, so decoding can start after one.
    decoder.write(bytes.subarray(bytes.findLastIndex((byte) => byte < 0x30) + 1));
    return Boolean(decoder.end());
  };
  const highBytes = Array.from({ length: 0x80 }, (_, index) => Buffer.of(0x80 + index));
  return {
    name,
    breaks: UTF_8.breaks,
    bom: Buffer.alloc(0),
    encode: (text) => iconv.encode(text, name),
    endsInsideCharacter: highBytes.some(endsInsideCharacter) ? endsInsideCharacter : undefined,
    decode(bytes) {
      const text = iconv.decode(bytes, name, { stripBOM: false });
      if (!text.includes('\ufffd')) return text;
      return hasReplacement && iconv.encode(text, name).equals(bytes) ? text : undefined;
    },
  };
}
