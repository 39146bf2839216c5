import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { basename, dirname, join, resolve, sep } from 'node:path';
import type { BuildFailure, BuildOptions, Plugin } from 'esbuild';
import { messageOf } from '../../protocol/errors.ts';
import { once } from './once.ts';
import { Refusal } from './refusal.ts';
import type { BundleRef, Loader } from './shipment.ts';
import { packageFolderOf } from './source/ownership.ts';

/** A module, as some file asked for it. */
export interface Request {
  specifier: string;
  importer: string;
  loader: Loader;
}

export interface Bundle extends BundleRef {
  bytes: Uint8Array;
}

const { cache: requireCache } = createRequire(import.meta.url);

/** Choose among a package's builds as Node does, not as a bundler for browsers would. */
const LIKE_NODE: BuildOptions = {
  platform: 'node',
  mainFields: ['main'],
  conditions: [],
  bundle: true,
  write: false,
  logLevel: 'silent',
};

const NATIVE_ADDON =
  'needs a native addon, which cannot be copied to the nodes. ' +
  'Use a package written in JavaScript, or call this one on the driver.';

/** Turns a module and all that it imports into one file, once. */
export class Bundler {
  readonly #files = new Map<string, Promise<string>>();
  readonly #bundles = new Map<string, Promise<Bundle>>();

  async bundle(request: Request): Promise<Bundle> {
    const key = JSON.stringify([request.specifier, dirname(request.importer), request.loader]);
    const file = await once(this.#files, key, () => resolveRequest(request));
    return once(this.#bundles, file, () => build(file));
  }
}

async function resolveRequest({ specifier, importer, loader }: Request): Promise<string> {
  const esbuild = await import('esbuild');
  let file = '';
  const resolver: Plugin = {
    name: 'resolve',
    setup(build) {
      build.onStart(async () => {
        const kind = loader === 'import' ? 'import-statement' : 'require-call';
        file = (await build.resolve(specifier, { kind, resolveDir: dirname(importer) })).path;
      });
    },
  };
  await esbuild.build({ ...LIKE_NODE, stdin: { contents: '' }, plugins: [resolver] });
  if (file) return file;
  throw new Refusal(
    `needs '${specifier}', which cannot be found from ${dirname(importer)}. Install it there.`,
  );
}

async function build(file: string): Promise<Bundle> {
  const esbuild = await import('esbuild');
  const folder = dirname(file);
  const entry = `import * as all from ${JSON.stringify(`./${basename(file)}`)}; __deliver(all);`;
  const { outputFiles, metafile } = await esbuild
    .build({
      ...LIKE_NODE,
      // From an .mjs file, the default export of a CommonJS module is what Node makes it.
      stdin: { contents: entry, resolveDir: folder, sourcefile: 'hyrax-entry.mjs' },
      absWorkingDir: folder,
      // The only format that allows top-level await.
      format: 'esm',
      target: 'node20',
      keepNames: true,
      define: { 'import.meta': '__meta' },
      plugins: [requireBuiltins],
      write: false,
      metafile: true,
    })
    .catch((error: BuildFailure) => {
      const reason = error.errors?.[0]?.text ?? messageOf(error);
      if (reason.includes('".node"')) throw new Refusal(NATIVE_ADDON);
      throw new Refusal(
        `needs ${file}, which cannot be bundled (${reason}). Call it on the driver instead.`,
      );
    });

  const inputs = Object.keys(metafile.inputs).map((input) => resolve(folder, input));
  if (hasAddon(inputs)) throw new Refusal(NATIVE_ADDON);
  const bytes = outputFiles[0].contents;
  return {
    bytes,
    hash: createHash('sha256').update(bytes).digest('hex'),
    isCommonJs: metafile.inputs[basename(file)]?.format !== 'esm',
  };
}

/** Most packages compute the path of their addon at run time, where esbuild cannot follow. */
function hasAddon(inputs: string[]): boolean {
  const loaded = Object.keys(requireCache).filter((file) => file.endsWith('.node'));
  return [...new Set(inputs.flatMap((input) => packageFolderOf(input) ?? []))].some(
    (folder) =>
      existsSync(join(folder, 'binding.gyp')) ||
      loaded.some((addon) => addon.startsWith(folder + sep)),
  );
}

/** A bundle runs as the body of a function, where no import statement may remain. */
const requireBuiltins: Plugin = {
  name: 'require-builtins',
  setup(build) {
    build.onResolve({ filter: /^[\w:/]+$/ }, ({ path, kind }) => {
      if (!isBuiltin(path)) return undefined;
      return kind === 'require-call' ? { path, external: true } : { path, namespace: 'builtin' };
    });
    build.onLoad({ filter: /./, namespace: 'builtin' }, ({ path }) => ({
      contents: `module.exports = require(${JSON.stringify(path)});`,
    }));
  },
};
