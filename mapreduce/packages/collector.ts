// The driver's half: reads the folders of packages into archives.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join, posix } from 'node:path';
import { blobIdOf } from '../../base/disk/blobs.ts';
import { formatSize } from '../../base/units.ts';
import { HyraxError } from '../../protocol/errors.ts';
import type { BlobId } from '../../protocol/jobs.ts';
import { MAX_BLOB_BYTES } from '../../protocol/limits.ts';
import { loadedFiles } from '../closures/source/loaded.ts';
import { nameOfFolder } from '../closures/source/ownership.ts';
import {
  type ArchivedFile,
  encodeArchive,
  installedPathOf,
  type ShippedPackage,
  thisPlatform,
} from './archive.ts';
import { Dependencies } from './dependencies.ts';

/** Not needed at run time: source maps, type declarations, and what compiling an addon left behind. */
const LEFT_OUT =
  /^(node_modules|\.git)$|\.[cm]?[jt]s\.map$|(^|\/)(?!lib\.)[^/]*\.d\.[cm]?ts$|^build\/\w+\/(obj|obj\.target|\.deps|[^/]+\.a)$/;

/** Makes bytes available to the application's tasks, for as long as it lasts. */
export type Upload = (bytes: Uint8Array, id: BlobId) => Promise<unknown>;

/** Sends each package of an application once. */
export class PackageCollector {
  readonly dependencies = new Dependencies(loadedFiles);
  readonly #upload: Upload;
  readonly #sent = new Map<string, ShippedPackage>();

  constructor(upload: Upload) {
    this.#upload = upload;
  }

  /** Sends the packages in these folders, and all that they depend on. */
  async send(folders: Iterable<string>): Promise<ShippedPackage[]> {
    const packages: ShippedPackage[] = [];
    for (const folder of this.dependencies.closureOf(folders)) {
      const shipped = this.#sent.get(folder) ?? (await this.#sendOne(folder));
      this.#sent.set(folder, shipped);
      packages.push(shipped);
    }
    return packages;
  }

  async #sendOne(folder: string): Promise<ShippedPackage> {
    const files = readFolder(folder);
    const bytes = encodeArchive(files);
    const archive = blobIdOf(bytes);
    await this.#upload(bytes, archive);
    const dependencies = this.dependencies.of(folder);
    return {
      path: installedPathOf(folder),
      name: nameOfFolder(folder),
      archive,
      dependencies: Array.from(dependencies, ([name, other]) => [name, installedPathOf(other)]),
      builtFor: files.some(([path]) => path.endsWith('.node')) ? thisPlatform() : undefined,
    };
  }
}

/** In order of name, so that the same package makes the same archive on any driver. */
function readFolder(folder: string): ArchivedFile[] {
  const files: ArchivedFile[] = [];
  const paths = [''];
  let size = 0;
  for (const path of paths) {
    const absolute = join(folder, path);
    const stats = statSync(absolute, { throwIfNoEntry: false });
    if (stats?.isDirectory()) {
      for (const name of readdirSync(absolute).sort()) {
        const child = posix.join(path, name);
        if (!LEFT_OUT.test(child)) paths.push(child);
      }
    } else if (stats?.isFile()) {
      size += stats.size;
      if (size > MAX_BLOB_BYTES) throw tooLarge(folder);
      files.push([path, (stats.mode & 0o100) !== 0, readFileSync(absolute)]);
    }
  }
  return files;
}

function tooLarge(folder: string): HyraxError {
  return new HyraxError(
    'ELIMIT',
    `the package in ${folder} is over ${formatSize(MAX_BLOB_BYTES)}, and cannot be sent to the nodes. Remove the files that it does not need, or call it on the driver`,
  );
}
