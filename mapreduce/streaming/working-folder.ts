import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { chmod, link, mkdir, rename, rm, symlink } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { HyraxError, messageOf } from '../../protocol/errors.ts';
import type { Scratch } from '../worker/scratch.ts';
import type { ShippedFile } from './job.ts';

/** Gives a program its job's files, which the node has fetched once for all its tasks. */
export async function linkShippedFiles(
  dir: string,
  files: ShippedFile[],
  scratch: Scratch,
): Promise<void> {
  for (const file of files) {
    const [blob, path] = [scratch.blob(file.blob), join(dir, file.name)];
    await mkdir(dirname(path), { recursive: true });
    if (file.archive) {
      await symlink(await unpacked(blob, file), path);
    } else {
      // Interpreters follow a symbolic link, and would then look for a script's modules elsewhere.
      await link(blob, path);
      await chmod(path, 0o500);
    }
  }
}

async function unpacked(blob: string, { name, archive }: ShippedFile): Promise<string> {
  const folder = `${blob}.unpacked`;
  if (existsSync(folder)) return folder;
  const draft = `${folder}.${randomUUID()}`;
  try {
    await (await import('./archives.ts')).unpack(blob, archive, draft);
    await rename(draft, folder);
  } catch (error) {
    await rm(draft, { recursive: true, force: true });
    // Another task of this node may have been quicker.
    if (existsSync(folder)) return folder;
    throw new HyraxError('EJOB', `the archive ${name} cannot be unpacked: ${messageOf(error)}`);
  }
  return folder;
}
