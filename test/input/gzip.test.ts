import { deflateSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { readLines, readWholeText } from '../../mapreduce/input/lines.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { StoredFile } from './stored-file.ts';

const path = '/log.gz';
const numbers = Array.from({ length: 300_000 }, (_, index) => String(index));
const zippedNumbers = gzipSync(numbers.join('\n'));

test('members are one text, wherever they and the chunks end', async () => {
  const member = fc.string({ unit: fc.constantFrom('a', 'é', '\r', '\n') });
  const members = fc.array(member, { minLength: 1, maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(members, fc.integer({ min: 1, max: 40 }), async (texts, chunkSize) => {
      const zipped = Buffer.concat(texts.map((text) => gzipSync(text)));
      const stored = new StoredFile(zipped, { path, chunkSize });
      const plain = new StoredFile(texts.join(''));
      expect(await stored.lines()).toEqual(await plain.lines());
      expect(await stored.offsets()).toEqual(await plain.offsets());
      expect(await stored.text()).toBe(texts.join(''));
    }),
    { seed: 3, numRuns: 60 },
  );
});

test('text that is longer than its file is read to the end', async () => {
  expect(await new StoredFile(zippedNumbers, { path }).lines()).toEqual(numbers);
});

test('the encoding is detected in the unzipped bytes', async () => {
  const zipped = gzipSync(Buffer.from('\ufeffé\r\nb', 'utf16le'));
  expect(await new StoredFile(zipped, { path }).lines()).toEqual(['é', 'b']);
});

test('truncation anywhere inside a member is an error', async () => {
  const member = gzipSync('one\ntwo\n');
  for (let length = 1; length < member.length; length++) {
    const stored = new StoredFile(Buffer.concat([member, member.subarray(0, length)]), { path });
    await expect(stored.lines()).rejects.toThrow("`/log.gz': the gzip data is cut short");
  }
});

test('zeros after the last member are padding, but zeros before more data are damage', async () => {
  const padded = Buffer.concat([gzipSync('one\n'), Buffer.alloc(50)]);
  const holed = Buffer.concat([padded, gzipSync('two\n')]);
  for (const chunkSize of [1, 7, 24, 1000]) {
    expect(await new StoredFile(padded, { path, chunkSize }).lines()).toEqual(['one']);
    await expect(new StoredFile(holed, { path, chunkSize }).lines()).rejects.toThrow(
      'not valid gzip data',
    );
  }
});

test('a name that belies the content is an error, either way', async () => {
  await expect(new StoredFile('plain text', { path }).lines()).rejects.toThrow('take .gz off');
  const misnamed = new StoredFile(zippedNumbers, { chunkSize: 300_000 });
  for (const segment of misnamed.segments()) {
    await expect(misnamed.lines([segment])).rejects.toThrow('a name that ends in .gz');
  }
});

test('a failed read is reported as itself', async () => {
  const failure = new HyraxError('EIO', 'no replica');
  async function* read(): AsyncGenerator<Buffer> {
    yield zippedNumbers.subarray(0, 50_000);
    throw failure;
  }
  const file = { path, size: zippedNumbers.length, chunks: [] };
  await expect(readWholeText(file, { read, warn() {} })).rejects.toBe(failure);
});

test('a reader that stops early closes its read', async () => {
  const stored = new StoredFile(zippedNumbers, { path, chunkSize: 1000 });
  const batches = readLines(stored.file, stored.segments()[0], stored);
  await batches.next();
  expect(stored.openReads).toBe(1);
  await batches.return(undefined);
  await vi.waitFor(() => expect(stored.openReads).toBe(0), { timeout: 60_000 });
});

test("Hadoop's .deflate is read, and none of it is dropped in silence", async () => {
  const packed = deflateSync('one\ntwo\n');
  const lines = (bytes: Buffer, chunkSize: number) =>
    new StoredFile(bytes, { path: '/part.deflate', chunkSize }).lines();
  for (const chunkSize of [1, 1000]) {
    expect(await lines(packed, chunkSize)).toEqual(['one', 'two']);
    await expect(lines(packed.subarray(0, -1), chunkSize)).rejects.toThrow('cut short');
    await expect(lines(Buffer.concat([packed, packed]), chunkSize)).rejects.toThrow('not valid');
  }
});
