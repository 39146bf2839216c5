// Which packages a package needs, as they are installed on the driver.
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join } from 'node:path';
import { packageFolderOf } from '../closures/source/ownership.ts';

const MENTION =
  /\b(from|import|require|__require|__vite_ssr_\w*import__)\s*\(?\s*(['"`])([^'"`\s]+)\2/g;

/** Declared for the compiler's sake, and large. They travel only if the driver has loaded them. */
const FOR_TYPES = /^(@types\/|typescript$)/;

/** The modules that a text imports or requires. A comment or a string may add false ones. */
export function mentionsIn(text: string): { keyword: string; specifier: string }[] {
  return Array.from(text.matchAll(MENTION), ([, keyword, , specifier]) => ({ keyword, specifier }));
}

export function bareNameOf(specifier: string): string {
  return specifier.split('/', specifier.startsWith('@') ? 2 : 1).join('/');
}

export class Dependencies {
  readonly #loadedFiles: () => string[];
  readonly #known = new Map<string, Map<string, string>>();

  constructor(loadedFiles: () => string[]) {
    this.#loadedFiles = loadedFiles;
  }

  /** The folder of each direct dependency of a package that `closureOf` has given, by its name. */
  of(folder: string): Map<string, string> {
    return this.#known.get(folder) as Map<string, string>;
  }

  /** These folders, and those of all that they depend on. */
  closureOf(folders: Iterable<string>): Set<string> {
    const closure = new Set(folders);
    let loaded: string[] | undefined;
    for (const folder of closure) {
      if (!this.#known.has(folder)) {
        loaded ??= this.#loadedFiles();
        this.#known.set(folder, dependenciesOf(folder, loaded));
      }
      for (const dependency of this.of(folder).values()) closure.add(dependency);
    }
    return closure;
  }
}

/** A package may load one that it does not declare, and get by because npm has hoisted it. */
function dependenciesOf(folder: string, loadedFiles: string[]): Map<string, string> {
  const loadedFolders = new Set(loadedFiles.map(packageFolderOf));
  const mentioned = loadedFiles
    .filter((file) => packageFolderOf(file) === folder && existsSync(file))
    .flatMap((file) => mentionsIn(readFileSync(file, 'utf8')))
    .filter(({ specifier }) => !/^(\.{0,2}(\/|$)|#)/.test(specifier) && !isBuiltin(specifier))
    .map(({ specifier }) => bareNameOf(specifier));

  const found = new Map<string, string>();
  for (const name of new Set([...declaredBy(folder), ...mentioned])) {
    const installed = name === 'hyrax' ? undefined : findInstalled(name, folder);
    if (!installed || installed === folder) continue;
    if (!FOR_TYPES.test(name) || loadedFolders.has(installed)) found.set(name, installed);
  }
  return found;
}

function declaredBy(folder: string): string[] {
  const file = join(folder, 'package.json');
  if (!existsSync(file)) return [];
  const manifest: Record<string, object | undefined> = JSON.parse(readFileSync(file, 'utf8'));
  const { dependencies, optionalDependencies, peerDependencies, peerDependenciesMeta } = manifest;
  return Object.keys({
    ...dependencies,
    ...optionalDependencies,
    ...peerDependencies,
    ...peerDependenciesMeta,
  });
}

/** Looks where Node would, from a file in the folder `from`. */
export function findInstalled(name: string, from: string): string | undefined {
  for (let folder = from; ; folder = dirname(folder)) {
    const candidate = join(folder, 'node_modules', name);
    if (existsSync(candidate)) return realpathSync(candidate);
    if (folder === dirname(folder)) return undefined;
  }
}
