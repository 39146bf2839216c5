// Archives that must not be unpacked. Sound ones, made by Python, are in test/interop.
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { unpack } from '../../mapreduce/streaming/archives.ts';

function entry(name: string, type: string, content = '', target = '') {
  const blocks = Buffer.alloc(content ? 1024 : 512);
  const fields = {
    0: name,
    124: content.length.toString(8),
    156: type,
    157: target,
    257: 'ustar',
    512: content,
  };
  for (const [offset, text] of Object.entries(fields)) blocks.write(text, Number(offset));
  return blocks;
}

const tar = (...entries: Buffer[]) => Buffer.concat([...entries, Buffer.alloc(1024)]);

function folderWith(archive: Buffer) {
  const dir = mkdtempSync(join(tmpdir(), 'hyrax-test-'));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  mkdirSync(join(dir, 'outside'));
  writeFileSync(join(dir, 'archive'), archive);
  return dir;
}

test('files and links are unpacked, and an absolute name stays inside', async () => {
  const dir = folderWith(
    gzipSync(tar(entry('link', '2', '', 'etc/a'), entry('/etc/a', '0', 'text'))),
  );
  await unpack(join(dir, 'archive'), 'tar.gz', join(dir, 'in'));
  expect(readFileSync(join(dir, 'in/link'), 'utf8')).toBe('text');
});

/** Only the checksum shows it, and that comes well after the last entry. */
const damaged = gzipSync(tar(entry('a', '0', 'text'), Buffer.alloc(200_000)), { level: 0 });
damaged.write('next', damaged.indexOf('text'));

test.each([
  ['a name that climbs out', 'tar', tar(entry('../outside/a', '0', 'x')), 'leads out of it'],
  [
    'a file through a link',
    'tar',
    tar(entry('l', '2', '', '../outside'), entry('l/a', '0', 'x')),
    'EEXIST',
  ],
  ['a hard link to outside', 'tar', tar(entry('l', '1', '', '../archive')), 'leads out of it'],
  ['a device', 'tar', tar(entry('null', '3')), 'is not a file, a folder or a link'],
  ['one that is cut short', 'tar', entry('a', '0', 'text').subarray(0, 514), 'ended early'],
  ['a changed byte', 'tar.gz', damaged, 'incorrect data check'],
  ['text', 'tar', Buffer.alloc(2000, 'text'), 'not a tar file'],
  ['text', 'tar.gz', Buffer.alloc(2000, 'text'), 'incorrect header'],
  ['text', 'zip', Buffer.alloc(2000, 'text'), 'not a zip file'],
] as const)('%s is refused as %s', async (_, format, archive, message) => {
  const dir = folderWith(archive);
  await expect(unpack(join(dir, 'archive'), format, join(dir, 'in'))).rejects.toThrow(message);
  expect(readdirSync(join(dir, 'outside'))).toEqual([]);
});
