// Strings inside keys: UTF-8, whose byte order is code point order, then a zero byte.
// The characters U+0000 and U+0001 become 1 1 and 1 2, and half a surrogate pair takes three bytes
// like any other code point, so every JavaScript string has its own encoding.
import type { ByteSink, ByteSource } from './bytes.ts';

export function writeKeyString(sink: ByteSink, tag: number, text: string): void {
  const count = text.length;
  sink.reserve(count * 3 + 2);
  const { bytes } = sink;
  let at = sink.length;
  bytes[at++] = tag;
  for (let index = 0; index < count; index++) {
    const unit = text.charCodeAt(index);
    if (unit < 0x80 && unit > 1) {
      bytes[at++] = unit;
    } else {
      const point = text.codePointAt(index) as number;
      if (point > 0xffff) index++;
      at = writeCodePoint(bytes, at, point);
    }
  }
  bytes[at++] = 0;
  sink.length = at;
}

function writeCodePoint(bytes: Buffer, start: number, point: number): number {
  let at = start;
  if (point < 2) {
    bytes[at++] = 1;
    bytes[at++] = point + 1;
    return at;
  }
  const following = point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
  bytes[at++] = ((0xff80 >> following) & 0xff) | (point >> (6 * following));
  for (let shift = 6 * (following - 1); shift >= 0; shift -= 6) {
    bytes[at++] = 0x80 | ((point >> shift) & 0x3f);
  }
  return at;
}

export function readKeyString(source: ByteSource): string {
  const { bytes, at: start } = source;
  let end = start;
  while (bytes[end] > 1 && bytes[end] < 0x80) end++;
  if (bytes[end] !== 0) return readBeyondAscii(source, end);
  source.at = end + 1;
  return bytes.toString('latin1', start, end);
}

function readBeyondAscii(source: ByteSource, from: number): string {
  const { bytes } = source;
  let text = '';
  let plainStart = source.at;
  let at = from;
  while (bytes[at] !== 0) {
    const escaped = bytes[at] === 1;
    const surrogate = bytes[at] === 0xed && bytes[at + 1] >= 0xa0;
    if (!escaped && !surrogate) {
      at++;
      continue;
    }
    const unit = escaped
      ? bytes[at + 1] - 1
      : 0xd000 | ((bytes[at + 1] & 0x3f) << 6) | (bytes[at + 2] & 0x3f);
    text += bytes.toString('utf8', plainStart, at) + String.fromCharCode(unit);
    at += escaped ? 2 : 3;
    plainStart = at;
  }
  source.at = at + 1;
  return text + bytes.toString('utf8', plainStart, at);
}
