// The executor's half: unpacks archives into the application's folder, and loads modules from there.
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { PACKAGE_ROOT } from '../../base/package.ts';
import { codeOf, messageOf } from '../../protocol/errors.ts';
import type { BlobId } from '../../protocol/jobs.ts';
import type { Loader } from '../closures/shipment.ts';
import { decodeArchive, type ShippedPackage, thisPlatform } from './archive.ts';

const require = createRequire(import.meta.url);

/** How Node refuses a package that was written for a bundler or for tsx. */
const NEEDS_COMPILER =
  /^ERR_(MODULE_NOT_FOUND|UNKNOWN_FILE_EXTENSION|UNSUPPORTED_(DIR_IMPORT|NODE_MODULES_TYPE_STRIPPING))$/;
const FAILED_TO_LOAD =
  /\.node\b|NODE_MODULE_VERSION|\b(load|find|locate|bindings?|native|addon)\b/i;

export class PackageInstaller {
  readonly dir: string;
  readonly #blobPath: (id: BlobId) => string;
  readonly #installed = new Map<string, ShippedPackage>();

  constructor(dir: string, blobPath: (id: BlobId) => string) {
    this.dir = dir;
    this.#blobPath = blobPath;
  }

  install(packages: ShippedPackage[]): void {
    for (const shipped of packages) {
      if (this.#installed.has(shipped.path)) continue;
      if (!existsSync(join(this.dir, shipped.path))) this.#unpack(shipped);
      this.#installed.set(shipped.path, shipped);
    }
  }

  /** What `require` or `import` gives for a file of an installed package. */
  async load(path: string, loader: Loader): Promise<unknown> {
    const file = join(this.dir, path);
    if (file.endsWith('.json'))
      return loader === 'require' ? require(file) : { default: require(file) };
    try {
      if (loader === 'require') return require(file);
    } catch (error) {
      const isModule = codeOf(error)?.startsWith('ERR_REQUIRE_') || error instanceof SyntaxError;
      if (!isModule) throw error;
    }
    const url = pathToFileURL(file).href;
    try {
      return await import(url);
    } catch (error) {
      if (!NEEDS_COMPILER.test(codeOf(error) ?? '') && !(error instanceof SyntaxError)) throw error;
      return (await import('tsx/esm/api')).tsImport(url, import.meta.url);
    }
  }

  /**
   * Says so if an error may come of an addon that was built for another machine. It is not refused
   * beforehand, since many packages hold addons for several platforms, or can do without.
   */
  explain(error: unknown): string | undefined {
    const natives = [...this.#installed.values()].filter(({ builtFor }) => builtFor);
    if (natives.length === 0 || !FAILED_TO_LOAD.test(messageOf(error))) return undefined;
    const [{ builtFor }] = natives;
    const here = thisPlatform();
    if (builtFor === here) return undefined;
    const names = natives.map(({ name }) => name).join(', ');
    return `The native addon of ${names} was installed for ${builtFor}, and this node has ${here}. Install and run the program on a machine like the nodes`;
  }

  /** The node's other executors may be doing the same, so the folder appears in one step. */
  #unpack({ path, name, archive, dependencies }: ShippedPackage): void {
    mkdirSync(this.dir, { recursive: true });
    const draft = mkdtempSync(join(this.dir, 'draft-'));
    const place = (...steps: string[]): string => {
      const file = join(draft, 'node_modules', ...steps);
      mkdirSync(dirname(file), { recursive: true });
      return file;
    };
    for (const [file, isExecutable, bytes] of decodeArchive(
      readFileSync(this.#blobPath(archive)),
    )) {
      writeFileSync(place(name, file), bytes, { mode: isExecutable ? 0o755 : 0o644 });
    }
    for (const [dependency, target] of dependencies) {
      if (dependency === name) continue;
      const link = place(dependency);
      symlinkSync(relative(dirname(link), join(this.dir, target)), link);
    }
    symlinkSync(PACKAGE_ROOT, place('hyrax'));
    const [key] = path.split('/');
    try {
      renameSync(draft, join(this.dir, key));
    } catch (error) {
      rmSync(draft, { recursive: true });
      if (!existsSync(join(this.dir, path))) throw error;
    }
  }
}
