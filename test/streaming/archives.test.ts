// Archives that must not be unpacked. Sound ones, made by Python, are in test/interop.
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { crc32, gzipSync } from 'node:zlib';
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
  const checksum = blocks.subarray(0, 512).reduce((sum, byte) => sum + byte, 8 * 0x20);
  blocks.write(checksum.toString(8), 148);
  return blocks;
}

/** A zip file with one entry, stored as it is. */
function zip(
  name: string,
  content: string,
  { checksum = crc32(content), flags = 0, mode = 0 } = {},
) {
  const [local, central, end] = [30, 46, 22].map((length) => Buffer.alloc(length));
  local.write('PK\x03\x04');
  central.write('PK\x01\x02');
  central.writeUInt16LE(flags, 8);
  central.writeUInt32LE(checksum, 16);
  // An encrypted entry starts with a header of 12 bytes.
  central.writeUInt32LE(content.length + 12 * flags, 20);
  central.writeUInt32LE(content.length, 24);
  central.writeUInt16LE(Buffer.byteLength(name), 28);
  central.writeUInt16LE(mode, 40);
  end.write('PK\x05\x06');
  end.writeUInt16LE(1, 10);
  end.writeUInt32LE(local.length + content.length, 16);
  return Buffer.concat([local, Buffer.from(content), central, Buffer.from(name), end]);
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

test('a zip entry has a UTF-8 name, and may be a link', async () => {
  const dir = folderWith(zip('café', '../outside/a', { mode: 0o120777 }));
  await unpack(join(dir, 'archive'), 'zip', join(dir, 'in'));
  expect(readlinkSync(join(dir, 'in/café'))).toBe('../outside/a');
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
  ['one that is cut between entries', 'tar', entry('a', '0', 'text'), 'ended early'],
  ['a sparse file', 'tar', tar(entry('a', 'S')), 'is not a file, a folder or a link'],
  ['a name that climbs out', 'zip', zip('../outside/a', 'x'), 'leads out of it'],
  ['a changed byte', 'zip', zip('a', 'next', { checksum: crc32('text') }), '"a" is damaged'],
  ['an encrypted entry', 'zip', zip('a', 'x', { flags: 1 }), 'is encrypted'],
  ['a changed byte', 'tar.gz', damaged, 'incorrect data check'],
  ['text', 'tar', Buffer.alloc(2000, 'text'), 'not a tar file'],
  ['text', 'tar.gz', Buffer.alloc(2000, 'text'), 'incorrect header'],
  ['text', 'zip', Buffer.alloc(2000, 'text'), 'not a zip file'],
] as const)('%s is refused as %s', async (_, format, archive, message) => {
  const dir = folderWith(archive);
  await expect(unpack(join(dir, 'archive'), format, join(dir, 'in'))).rejects.toThrow(message);
  expect(readdirSync(join(dir, 'outside'))).toEqual([]);
});
