// The user's own modules travel as a bundle: a job's file, or what a callback imports as it runs.
import { randomUUID } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join, posix, relative, sep } from 'node:path';
import type { BuildOptions, BuildResult, Plugin } from 'esbuild';
import { compiledPath } from '../../base/package.ts';
import type { Loader } from '../closures/shipment.ts';
import { ownerOfFile, packageFolderOf } from '../closures/source/ownership.ts';
import { installedPathOf } from './archive.ts';

/** A module, as some file asked for it. */
export interface Request {
  specifier: string;
  importer: string;
  loader: Loader;
}

/** Choose among a package's builds as Node does, not as a bundler for browsers would. */
const LIKE_NODE = {
  platform: 'node',
  mainFields: ['main'],
  conditions: Reflect.get(process.features, 'require_module') ? ['module-sync'] : [],
  bundle: true,
  write: false,
  logLevel: 'silent',
} satisfies BuildOptions;

/** CommonJS inside an ES module needs these. */
const BANNER = `import { createRequire as __hyraxRequire } from 'node:module';
const require = __hyraxRequire(import.meta.url);
const __filename = import.meta.filename, __dirname = import.meta.dirname;`;

/** A bundle is loaded from the application's folder of blobs. */
const PACKAGES_FROM_BUNDLE = '../packages/';

/** Where a file of a package is, below the application's folder of packages. */
export function installedFileOf(file: string, folder: string): string {
  return posix.join(installedPathOf(folder), ...relative(folder, file).split(sep));
}

/** The file that a request leads to, if any. */
export async function resolveRequest({ specifier, importer, loader }: Request): Promise<string> {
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
  const esbuild = await import('esbuild');
  await esbuild.build({ ...LIKE_NODE, stdin: { contents: '' }, plugins: [resolver] });
  return file;
}

/** Makes one ES module. With `packageFolders`, packages are left out of it and added to that set. */
export async function bundle(
  options: BuildOptions,
  packageFolders?: Set<string>,
): Promise<BuildResult<{ write: false; metafile: true }>> {
  return (await import('esbuild')).build({
    ...options,
    ...LIKE_NODE,
    format: 'esm',
    target: 'node20',
    metafile: true,
    banner: { js: BANNER },
    plugins: packageFolders ? [resolveHyrax, leaveOutPackages(packageFolders)] : [resolveHyrax],
  });
}

/** A job's file may lie in any folder, and needs nothing of the package but `defineJob`. */
const resolveHyrax: Plugin = {
  name: 'hyrax',
  setup(build) {
    const path = compiledPath('mapreduce/jobs/define-job.js');
    build.onResolve({ filter: /^hyrax$/ }, () => ({ path }));
  },
};

function leaveOutPackages(folders: Set<string>): Plugin {
  return {
    name: 'leave-out-packages',
    setup(build) {
      const ownRequest = randomUUID();
      build.onResolve({ filter: /^\.\.\/packages\//, namespace: 'commonjs' }, () => ({
        external: true,
      }));
      build.onResolve({ filter: /^[^./]/ }, async ({ path, kind, resolveDir, pluginData }) => {
        if (pluginData === ownRequest || isBuiltin(path)) return undefined;
        const found = await build.resolve(path, { kind, resolveDir, pluginData: ownRequest });
        const folder = packageFolderOf(found.path);
        const isScript = /\.([cm]?js|node)$/.test(found.path);
        if (!folder || !isScript || ownerOfFile(found.path) !== 'package') return undefined;
        folders.add(folder);
        const installed = PACKAGES_FROM_BUNDLE + installedFileOf(found.path, folder);
        return kind === 'require-call' || isModule(found.path)
          ? { path: installed, external: true }
          : { path: installed, namespace: 'commonjs' };
      });
      // Node finds only some of the names that CommonJS exports, and esbuild's imports find all.
      build.onLoad({ filter: /./, namespace: 'commonjs' }, ({ path }) => ({
        contents: `module.exports = require(${JSON.stringify(path)});`,
      }));
    },
  };
}

function isModule(file: string): boolean {
  if (!file.endsWith('.js')) return file.endsWith('.mjs');
  for (let folder = dirname(file); folder !== dirname(folder); folder = dirname(folder)) {
    const manifest = join(folder, 'package.json');
    if (existsSync(manifest)) return JSON.parse(readFileSync(manifest, 'utf8')).type === 'module';
  }
  return false;
}
