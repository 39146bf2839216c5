// An npm package travels as its folder, in one blob. So whatever it holds works on a node as it does
// on the driver: native addons, WebAssembly, data files, and entry points that share their state.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import type { BlobId } from '../../protocol/jobs.ts';
import { nameOfFolder } from '../closures/source/ownership.ts';

/** The last four bytes are the version. */
export const ARCHIVE_MAGIC = Buffer.from('HXPK\0\0\0\x01', 'latin1');

export type ArchivedFile = [path: string, isExecutable: boolean, bytes: Buffer];

export interface ShippedPackage {
  /** Where it is installed, below the application's folder of packages. */
  path: string;
  name: string;
  archive: BlobId;
  /** The path of each package that it loads, by the name that it asks for. */
  dependencies: [name: string, path: string][];
  /** If it has a native addon, what the driver runs on. */
  builtFor?: string;
}

export function encodeArchive(files: ArchivedFile[]): Buffer {
  return Buffer.concat([ARCHIVE_MAGIC, serialize(files)]);
}

export function decodeArchive(bytes: Buffer): ArchivedFile[] {
  return deserialize(bytes.subarray(ARCHIVE_MAGIC.length));
}

/** As with pnpm, each package has a `node_modules` of its own, in which its dependencies are links. */
export function installedPathOf(folder: string): string {
  const key = createHash('sha256').update(folder).digest('hex').slice(0, 16);
  return posix.join(key, 'node_modules', nameOfFolder(folder));
}

/** What a native addon must have been built for, to load in this process. */
export function thisPlatform(): string {
  const { platform, arch, versions } = process;
  const isMusl =
    platform === 'linux' && readFileSync('/proc/self/maps', 'utf8').includes('ld-musl');
  const libc = isMusl ? '-musl' : '';
  return `${platform}-${arch}${libc} and Node ${Number.parseInt(versions.node, 10)} (ABI ${versions.modules})`;
}
