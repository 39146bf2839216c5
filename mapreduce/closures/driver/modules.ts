// Gets the modules that callbacks use to the executors: a package as its folder, and a module of the
// user's that a callback loads by itself as a bundle.
import { basename, dirname } from 'node:path';
import type { BuildFailure } from 'esbuild';
import { blobIdOf } from '../../../base/disk/blobs.ts';
import { once } from '../../../base/once.ts';
import { messageOf } from '../../../protocol/errors.ts';
import { bundle, installedFileOf, type Request, resolveRequest } from '../../packages/bundler.ts';
import type { Upload } from '../../packages/collector.ts';
import { Refusal } from '../refusal.ts';
import type { ModuleRef } from '../shipment.ts';
import { ownerOfFile, packageFolderOf } from '../source/ownership.ts';

export interface ResolvedModule {
  ref: ModuleRef;
  /** Of the packages that it is in, or that it imports. */
  packageFolders: string[];
  /** The code of a bundle. */
  text?: string;
}

export class Modules {
  readonly #upload: Upload;
  readonly #files = new Map<string, Promise<string>>();
  readonly #bundles = new Map<string, Promise<ResolvedModule>>();

  constructor(upload: Upload) {
    this.#upload = upload;
  }

  async resolve(request: Request): Promise<ResolvedModule> {
    const { specifier, importer, loader } = request;
    const key = JSON.stringify([specifier, dirname(importer), loader]);
    const file = await once(this.#files, key, async () => {
      const found = await resolveRequest(request);
      if (found) return found;
      throw new Refusal(
        `needs '${specifier}', which cannot be found from ${dirname(importer)}. Install it there.`,
      );
    });
    const folder = packageFolderOf(file);
    if (folder && ownerOfFile(file) === 'package') {
      const ref: ModuleRef = { kind: 'package', path: installedFileOf(file, folder), loader };
      return { ref, packageFolders: [folder] };
    }
    return once(this.#bundles, `${loader} ${file}`, () => this.#bundle(file, request));
  }

  async #bundle(file: string, { loader }: Request): Promise<ResolvedModule> {
    const folder = dirname(file);
    const contents = `export * as all from ${JSON.stringify(`./${basename(file)}`)};`;
    const packageFolders = new Set<string>();
    // From an .mjs file, the default export of a CommonJS module is what Node makes it.
    const stdin = { contents, resolveDir: folder, sourcefile: 'hyrax-entry.mjs' };
    const { outputFiles, metafile } = await bundle(
      { stdin, absWorkingDir: folder, keepNames: true },
      packageFolders,
    ).catch((error: BuildFailure) => {
      const reason = error.errors?.[0]?.text ?? messageOf(error);
      throw new Refusal(
        `needs ${file}, which cannot be bundled (${reason}). Call it on the driver instead.`,
      );
    });
    const [{ contents: bytes, text }] = outputFiles;
    const blob = blobIdOf(bytes);
    await this.#upload(bytes, blob);
    const isCommonJs = metafile.inputs[basename(file)]?.format !== 'esm';
    const path = loader === 'require' && isCommonJs ? ['all', 'default'] : ['all'];
    return { ref: { kind: 'bundle', blob, path }, packageFolders: [...packageFolders], text };
  }
}
