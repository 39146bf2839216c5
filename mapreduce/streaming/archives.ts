// Unpacks what `-archives` ships. `tar` and `yauzl` only parse: every file is made in `unpack`,
// and nothing is ever written outside the folder that is given.
import {
  appendFileSync,
  copyFileSync,
  createReadStream,
  mkdirSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { pipeline } from 'node:stream';
import { text } from 'node:stream/consumers';
import { crc32, createGunzip } from 'node:zlib';
import { Parser, type ReadEntry } from 'tar';
import { openPromise } from 'yauzl';
import { messageOf } from '../../protocol/errors.ts';
import type { ShippedFile } from './job.ts';

/** Makes an entry and returns its path. A file starts empty, and a link has a `target`. */
type AddEntry = (kind: EntryKind, name: string, target?: string) => string;
type EntryKind = 'folder' | 'file' | 'symlink' | 'hardLink';

const TAR_KINDS: Record<string, EntryKind | undefined> = {
  Directory: 'folder',
  File: 'file',
  SymbolicLink: 'symlink',
  Link: 'hardLink',
};
/** The file type in the top four bits of a zip entry's attributes. */
const ZIP_SYMLINK = 0o12;

export async function unpack(
  path: string,
  format: ShippedFile['archive'],
  dir: string,
): Promise<void> {
  const inside = (name: string): string => {
    const place = join(dir, name);
    if (`${place}${sep}`.startsWith(`${dir}${sep}`)) return place;
    throw badEntry(name, 'leads out of it');
  };
  const symlinks = new Map<string, string>();
  const add: AddEntry = (kind, name, target = '') => {
    const place = inside(name);
    mkdirSync(kind === 'folder' ? place : dirname(place), { recursive: true });
    if (kind === 'file') writeFileSync(place, '', { mode: 0o700 });
    if (kind === 'symlink') symlinks.set(place, target);
    if (kind === 'hardLink') copyFileSync(inside(target), place);
    return place;
  };
  mkdirSync(dir);
  await (format === 'zip' ? readZip(path, add) : readTar(path, format === 'tar.gz', add));
  // Last, when every folder on the way to one is a real folder, so that nothing goes through a link.
  for (const [place, target] of symlinks) symlinkSync(target, place);
}

async function readTar(path: string, isGzipped: boolean, add: AddEntry): Promise<void> {
  let isWhole = false;
  const onEntry = (entry: ReadEntry): void => {
    const kind = TAR_KINDS[entry.type];
    if (!kind) throw badEntry(entry.path, 'is not a file, a folder or a link');
    const place = add(kind, entry.path, entry.linkpath);
    entry.on('data', (piece) => appendFileSync(place, piece));
  };
  // The listeners run inside `write`, so what they throw ends the loop below.
  const parser = new Parser().on('entry', onEntry).on('ignoredEntry', onEntry);
  parser.on('warn', (_code, message) => {
    throw new Error(`it is not a tar file, or is damaged (${message})`);
  });
  parser.on('nullBlock', () => {
    isWhole = true;
  });
  const file = createReadStream(path);
  // Only gzip's checksum covers the files' bytes, and it comes last, so read to the very end.
  for await (const piece of isGzipped ? pipeline(file, createGunzip(), () => {}) : file) {
    if (!isWhole) parser.write(piece);
  }
  if (!isWhole) throw new Error('it ended early');
}

async function readZip(path: string, add: AddEntry): Promise<void> {
  // Names are taken as UTF-8, since many tools write that and do not say so.
  const zip = await openPromise(path, { decodeStrings: false }).catch((error: unknown) => {
    throw new Error(`it is not a zip file, or is cut short (${messageOf(error)})`);
  });
  for await (const entry of zip.eachEntry()) {
    const name = entry.fileNameRaw.toString();
    if (name.endsWith('/')) {
      add('folder', name);
    } else if (!entry.canDecodeFileData()) {
      throw badEntry(name, 'is encrypted, or packed in a rare way. Pack it as .tar.gz');
    } else {
      const content = checked(await zip.openReadStreamPromise(entry), entry.crc32, name);
      if (entry.externalFileAttributes >>> 28 === ZIP_SYMLINK) {
        add('symlink', name, await text(content));
      } else {
        const place = add('file', name);
        for await (const piece of content) appendFileSync(place, piece);
      }
    }
  }
}

/** yauzl does not verify checksums. */
async function* checked(
  content: AsyncIterable<Buffer>,
  expected: number,
  name: string,
): AsyncGenerator<Buffer> {
  let checksum = 0;
  for await (const piece of content) {
    checksum = crc32(piece, checksum);
    yield piece;
  }
  if (checksum !== expected) throw badEntry(name, 'is damaged');
}

function badEntry(name: string, why: string): Error {
  return new Error(`its entry ${JSON.stringify(name)} ${why}`);
}
