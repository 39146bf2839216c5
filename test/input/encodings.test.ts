import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { checkEncoding, decodeWindows1252 } from '../../mapreduce/input/encodings.ts';
import { StoredFile } from './stored-file.ts';

const latin1 = (text: string): Buffer => Buffer.from(text, 'latin1');

describe('with no encoding given', () => {
  const mixed = Buffer.concat([
    Buffer.from('née\n'),
    latin1('\x93caf\xe9\x94\r\n\x80\n'),
    Buffer.from('é'),
  ]);

  test('only the lines that are not UTF-8 are read as Windows-1252', async () => {
    for (let chunkSize = 1; chunkSize <= mixed.length; chunkSize++) {
      const stored = new StoredFile(mixed, { chunkSize });
      expect(await stored.lines()).toEqual(['née', '“café”', '€', 'é']);
      expect(await stored.text()).toBe('née\n“café”\r\n€\né');
    }
  });

  test('one warning names the file, the offset and the option', async () => {
    const stored = new StoredFile(mixed);
    await stored.lines();
    expect(stored.warnings).toEqual([
      {
        key: 'not-utf-8',
        message: expect.stringMatching(/in\.txt.*byte 5 .*`encoding`.*--encoding/),
      },
    ]);
  });

  test('Windows-1252 gives every byte a character of its own', () => {
    for (let byte = 0; byte < 256; byte++) {
      const standard = iconv.decode(Buffer.of(byte), 'windows-1252');
      const expected = standard === '\ufffd' ? String.fromCharCode(byte) : standard;
      expect(decodeWindows1252(Buffer.of(byte))).toBe(expected);
    }
  });

  test.each(['utf-16le', 'utf-16be', 'utf-32le', 'utf-32be'])(
    '%s without a BOM is refused by name',
    async (name) => {
      for (const text of ['one line', 'привет\nмир\n', '日本語\r\n']) {
        const stored = new StoredFile(iconv.encode(text, name), { chunkSize: 3 });
        await expect(stored.lines()).rejects.toThrow(`looks like ${name} with no byte-order mark`);
        expect(stored.openReads).toBe(0);
      }
    },
  );

  test('other NUL bytes are kept, with a warning', async () => {
    const stored = new StoredFile('the first line\0\nsecond\n');
    expect(await stored.lines()).toEqual(['the first line\0', 'second']);
    expect(stored.warnings[0].message).toContain('NUL at byte 14');
  });

  test('UTF-16 that is cut short is an error', async () => {
    const stored = new StoredFile(Buffer.from('\ufeffab\ncd', 'utf16le').subarray(0, -1));
    await expect(stored.lines()).rejects.toThrow('the line at byte 8 is not valid utf-16le');
  });

  test.each([
    ['bzip2', 'BZh91AY&SY'],
    ['xz', '\xfd7zXZ\0'],
    ['Zstandard', '(\xb5/\xfd'],
    ['zip', 'PK\x03\x04'],
    ['Parquet', 'PAR1\x15'],
  ])('%s data is refused', async (format, head) => {
    await expect(new StoredFile(latin1(head)).lines()).rejects.toThrow(`holds ${format} data`);
  });

  test('Parquet data is pointed to its reader', async () => {
    await expect(new StoredFile(latin1('PAR1\x15')).lines()).rejects.toThrow('sc.read.parquet');
  });
});

describe('a given encoding', () => {
  test.each([
    ['latin1', 'café'],
    ['windows-1251', 'привет'],
    ['Shift_JIS', '日本語の表'],
    ['gb18030', '中文\ufffd'],
    ['UTF8', 'a\0b\0\ufffd'],
  ])('%s is read', async (encoding, line) => {
    const bytes = iconv.encode(`${line}\r\n${line}`, encoding);
    const stored = new StoredFile(bytes, { encoding, chunkSize: 1 });
    expect(await stored.lines()).toEqual([line, line]);
    expect(stored.warnings).toEqual([]);
  });

  test.each([
    ['utf-8', 'ok\ncaf\xe9\n', 3],
    ['ascii', 'ok\n\xe9', 3],
    ['windows-1252', 'ok\n\x9d', 3],
    ['shift_jis', 'ok\n\x93\n', 3],
    ['gb18030', 'ok\n\x81', 3],
    ['utf-16le', '\n\0\0\xd8a\0', 2],
    ['utf-32le', '\n\0\0\0\0\0\x11\0', 4],
  ])('%s is strict', async (encoding, bytes, offset) => {
    await expect(new StoredFile(latin1(bytes), { encoding }).lines()).rejects.toThrow(
      `\`/in.txt': the line at byte ${offset} is not valid ${encoding}`,
    );
  });

  test('may not contradict a BOM', async () => {
    const stored = new StoredFile('\ufeffcafé', { encoding: 'latin1' });
    await expect(stored.lines()).rejects.toThrow('its byte-order mark says utf-8, not latin1');
  });

  test('must name the byte order if the file does not', async () => {
    const stored = new StoredFile(Buffer.from('text', 'utf16le'), { encoding: 'utf-16' });
    await expect(stored.lines()).rejects.toThrow('utf-16le or utf-16be');
  });

  test.each(['klingon', '', 'base64', 'hex', 'utf-7', 'utf-7-imap'])(
    '%j is refused with examples',
    async (name) => {
      await expect(checkEncoding(name)).rejects.toThrow(/cannot read text.*windows-1252/);
    },
  );
});
