// Unpacking what `-archives` ships. Nothing is ever written outside the folder that is given.
import { createReadStream, createWriteStream } from 'node:fs';
import { copyFile, type FileHandle, mkdir, open, symlink } from 'node:fs/promises';
import { dirname, join, sep } from 'node:path';
import { pipeline as connect } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { crc32, createGunzip, createInflateRaw } from 'node:zlib';
import { ByteReader } from '../../protocol/byte-reader.ts';
import type { ShippedFile } from './job.ts';

type Entry = { name: string } & (
  | { kind: 'folder' }
  | { kind: 'file'; content: AsyncIterable<Buffer> }
  | { kind: 'link' | 'copy'; target: string }
);

export async function unpack(
  path: string,
  format: ShippedFile['archive'],
  dir: string,
): Promise<void> {
  const inside = (name: string): string => {
    const place = join(dir, name);
    if (`${place}${sep}`.startsWith(`${dir}${sep}`)) return place;
    throw new Error(`its entry ${JSON.stringify(name)} leads out of it`);
  };
  const links = new Map<string, string>();
  await mkdir(dir);
  for await (const entry of format === 'zip' ? zipEntries(path) : tarEntries(path, format)) {
    const place = inside(entry.name);
    await mkdir(entry.kind === 'folder' ? place : dirname(place), { recursive: true });
    if (entry.kind === 'link') links.set(place, entry.target);
    if (entry.kind === 'copy') await copyFile(inside(entry.target), place);
    if (entry.kind === 'file')
      await pipeline(entry.content, createWriteStream(place, { mode: 0o700 }));
  }
  // Last, when every folder on the way to one is a real folder, so that nothing goes through a link.
  for (const [place, target] of links) await symlink(target, place);
}

const TAR_BLOCK = 512;

async function* tarEntries(path: string, format: ShippedFile['archive']): AsyncGenerator<Entry> {
  const file = createReadStream(path);
  const source = format === 'tar' ? file : connect(file, createGunzip(), () => {});
  const pieces = source[Symbol.asyncIterator]();
  const reader = new ByteReader(pieces);
  try {
    for (let long = new Map<string, string>(); ; ) {
      const header = await reader.read(TAR_BLOCK);
      if (header.every((byte) => byte === 0)) break;
      const field = (start: number, length: number): string =>
        untilNul(header.subarray(start, start + length));
      if (field(257, 5) !== 'ustar') throw new Error('it is not a tar file');
      const [type, size] = [field(156, 1), Number.parseInt(field(124, 12), 8)];
      if (['L', 'K', 'x', 'g'].includes(type)) {
        const data = await reader.read(size);
        if (type === 'x') for (const [key, value] of paxRecords(data)) long.set(key, value);
        else if (type !== 'g') long.set(type === 'L' ? 'path' : 'linkpath', untilNul(data));
      } else {
        // GNU's headers keep times where POSIX keeps the start of a long name.
        const prefix = field(257, 6) === 'ustar' ? field(345, 155) : '';
        const name = long.get('path') ?? join(prefix, field(0, 100));
        const target = long.get('linkpath') ?? field(157, 100);
        long = new Map();
        if (type === '5') yield { name, kind: 'folder' };
        else if (type === '1' || type === '2')
          yield { name, kind: type === '1' ? 'copy' : 'link', target };
        else if (type === '' || type === '0')
          yield { name, kind: 'file', content: reader.pieces(size) };
        else throw new Error(`its entry ${JSON.stringify(name)} is not a file, a folder or a link`);
      }
      await reader.read(-size & (TAR_BLOCK - 1));
    }
    // Only gzip's checksum covers the files' bytes, and it comes last.
    for await (const _ of pieces);
  } finally {
    source.destroy();
  }
}

function untilNul(bytes: Buffer): string {
  return bytes.toString().split('\0', 1)[0];
}

function paxRecords(data: Buffer): [string, string][] {
  return [...data.toString().matchAll(/^\d+ (path|linkpath)=(.*)$/gm)].map(([, key, value]) => [
    key,
    value,
  ]);
}

const ZIP = { end: Buffer.from('PK\x05\x06'), endBytes: 22, entryBytes: 46, localBytes: 30 };
const SYMBOLIC_LINK = 0o12;

async function* zipEntries(path: string): AsyncGenerator<Entry> {
  const file = await open(path);
  try {
    const { size } = await file.stat();
    const tailBytes = Math.min(size, ZIP.endBytes + 0xffff);
    const tail = await readAt(file, size - tailBytes, tailBytes);
    const end = tail.lastIndexOf(ZIP.end);
    if (end < 0) throw new Error('it is not a zip file, or is cut short');
    const [listBytes, listStart] = [tail.readUInt32LE(end + 12), tail.readUInt32LE(end + 16)];
    if (listStart + listBytes > size)
      throw new Error('it is damaged, or in the Zip64 format. Pack it as .tar.gz');
    for (let list = await readAt(file, listStart, listBytes); list.length > 0; ) {
      const [nameBytes, extraBytes, commentBytes] = [28, 30, 32].map((at) => list.readUInt16LE(at));
      const name = list.toString('utf8', ZIP.entryBytes, ZIP.entryBytes + nameBytes);
      const content = zipContent(path, file, list, name);
      if (name.endsWith('/')) yield { name, kind: 'folder' };
      else if (list.readUInt32LE(38) >>> 28 !== SYMBOLIC_LINK)
        yield { name, kind: 'file', content };
      else yield { name, kind: 'link', target: String(await buffer(content)) };
      list = list.subarray(ZIP.entryBytes + nameBytes + extraBytes + commentBytes);
    }
  } finally {
    await file.close();
  }
}

async function* zipContent(
  path: string,
  file: FileHandle,
  entry: Buffer,
  name: string,
): AsyncGenerator<Buffer> {
  const [method, checksum] = [entry.readUInt16LE(10), entry.readUInt32LE(16)];
  const [packedBytes, offset] = [entry.readUInt32LE(20), entry.readUInt32LE(42)];
  if (entry[8] & 1 || (method !== 0 && method !== 8)) {
    throw new Error(
      `its entry ${JSON.stringify(name)} is encrypted, or packed in a rare way. Pack it as .tar.gz`,
    );
  }
  if (packedBytes === 0) return;
  const local = await readAt(file, offset, ZIP.localBytes);
  const start = offset + ZIP.localBytes + local.readUInt16LE(26) + local.readUInt16LE(28);
  const packed = createReadStream(path, { start, end: start + packedBytes - 1 });
  let found = 0;
  for await (const piece of method === 0 ? packed : connect(packed, createInflateRaw(), () => {})) {
    found = crc32(piece as Buffer, found);
    yield piece as Buffer;
  }
  if (found !== checksum) throw new Error(`its entry ${JSON.stringify(name)} is damaged`);
}

async function readAt(file: FileHandle, position: number, length: number): Promise<Buffer> {
  return (await file.read(Buffer.alloc(length), 0, length, position)).buffer;
}
