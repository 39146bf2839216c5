import { accessSync, constants, existsSync, readdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { makeFolderDurably } from '../../base/disk/durable-file.ts';
import { codeOf, HyraxError } from '../../protocol/errors.ts';

export type Role = 'master' | 'node';

/** A name that shows a folder to be of that role. */
const MARKER_FILES: Record<Role, string> = { master: 'namenode.db', node: 'node.json' };

/** Makes a server's folder if it is missing, and refuses one that the server could not work in. */
export function prepareFolder(dir: string, role: Role): void {
  let nearest = dir;
  while (!existsSync(nearest)) nearest = dirname(nearest);
  if (!statSync(nearest).isDirectory()) {
    throw new HyraxError(
      'ENOTDIR',
      `${nearest} is a file, so a ${role} cannot keep its data in ${dir}`,
    );
  }
  checkWritable(nearest);
  makeFolderDurably(dir);
  const names = readdirSync(dir).filter((name) => name !== 'lost+found');
  const other = role === 'master' ? 'node' : 'master';
  if (names.includes(MARKER_FILES[other])) {
    throw new HyraxError(
      'EEXIST',
      `${dir} is the folder of a ${other}. Give the ${role} one of its own`,
    );
  }
  // Certificates and a secret may lie here too, and need only be read.
  for (const name of names.filter((each) => /\.db$|^(lock|chunks|incoming)$/.test(each)))
    checkWritable(join(dir, name));
}

function checkWritable(path: string): void {
  try {
    const search = statSync(path).isDirectory() ? constants.X_OK : 0;
    accessSync(path, constants.R_OK | constants.W_OK | search);
  } catch (error) {
    throw new HyraxError(
      'EACCES',
      `this account cannot write to ${path} (${codeOf(error)}). Run as its owner, chown it, or choose another folder`,
    );
  }
}
