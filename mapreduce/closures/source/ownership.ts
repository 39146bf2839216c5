import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { PACKAGE_ROOT } from '../../../base/package.ts';

export type Owner = 'user' | 'hyrax' | 'package' | 'node';

const OWN_FOLDERS = [
  'dist',
  'mapreduce',
  'dataframe',
  'client',
  'cluster',
  'cli',
  'protocol',
  'base',
].map((folder) => PACKAGE_ROOT + sep + folder + sep);

const PACKAGE_FOLDER = /^.*[\\/]node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/;

/** A program that is itself installed as a package, as by npx, is still the user's. */
const [, mainFile = ''] = process.argv;
const MAIN_PACKAGE = existsSync(mainFile) ? packageFolderOf(realpathSync(mainFile)) : undefined;

/** Whose code a file holds. */
export function ownerOfFile(file: string): Owner {
  if (file.startsWith('node:')) return 'node';
  if (OWN_FOLDERS.some((folder) => file.startsWith(folder))) return 'hyrax';
  const folder = packageFolderOf(file);
  return folder === undefined || folder === MAIN_PACKAGE ? 'user' : 'package';
}

export function packageFolderOf(file: string): string | undefined {
  const folder = PACKAGE_FOLDER.exec(file)?.[0];
  // Some bundlers leave a folder of that name inside a package, as in dist/node_modules/tslib.
  const outer = folder && PACKAGE_FOLDER.exec(dirname(folder))?.[0];
  const isInner = outer && !folder.startsWith(join(outer, 'node_modules', sep));
  return isInner && !existsSync(join(folder, 'package.json')) ? outer : folder;
}

export function packageNameOf(file: string): string | undefined {
  return ownerOfFile(file) === 'package'
    ? nameOfFolder(packageFolderOf(file) as string)
    : undefined;
}

export function nameOfFolder(folder: string): string {
  const scope = basename(dirname(folder));
  return scope.startsWith('@') ? `${scope}/${basename(folder)}` : basename(folder);
}

/** V8 names a script by a path, a file URL, or a word such as "REPL3". */
/** Each action asks for those of all the frames on its stack. */
const filesByUrl = new Map<string, string>();

export function fileOf(scriptName: string): string {
  if (!scriptName.startsWith('file://')) return scriptName;
  const file = filesByUrl.get(scriptName) ?? fileURLToPath(scriptName);
  filesByUrl.set(scriptName, file);
  return file;
}
