import { existsSync, lchownSync, readdirSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { setAside } from '../base/disk/sqlite.ts';
import { backupsAt, type Restored, restore } from '../namenode/backups/restore.ts';
import { DATABASE_FILE } from '../namenode/metadata/schema.ts';
import { HyraxError } from '../protocol/errors.ts';
import { LOG_FILE } from '../protocol/masters.ts';
import { occupantOf, occupy } from './folder-lock.ts';
import { Home } from './local/home.ts';
import { LocalCluster } from './local/local-cluster.ts';
import { prepareFolder } from './server/folder.ts';

/**
 * Gives a master's folder the newest intact backup among `sources`. By default the folder is the
 * local cluster's, and the sources are its nodes. The folder stays taken until this process ends.
 */
export async function restoreMaster(
  sources: string[],
  given?: string,
): Promise<Restored & { dir: string }> {
  const home = new Home();
  const dir = given === undefined ? home.masterDir : resolve(given);
  const isLocal = dir === home.masterDir;
  const missing = sources.find((source) => !existsSync(source));
  if (missing !== undefined) throw new HyraxError('ENOENT', `${missing} does not exist`);
  const nodeDirs = isLocal ? home.nodeDirs().filter((node) => existsSync(node)) : [];
  const places = sources.length > 0 ? sources : nodeDirs;
  const backups = await backupsAt(places);
  if (backups.length === 0) {
    throw new HyraxError(
      'ENOENT',
      `there is no backup in ${places.join(', ') || dir}. Name a file from dfs backup, or the folder of a node`,
    );
  }
  // Later backups, which know of revoked tokens, may be on the nodes or beside the one that is named.
  const folders = new Set([...nodeDirs, ...backups.map((backup) => dirname(backup))]);
  if ((isLocal ? home.masterDirs() : [dir]).some((folder) => occupantOf(folder))) {
    const remedy = isLocal ? 'Run dfs cluster stop first' : 'Stop it first';
    throw new HyraxError('EEXIST', `a master is running in ${dir}. ${remedy}`);
  }
  // Its nodes know the secret of the master that was lost, and the next may have another.
  if (isLocal) await new LocalCluster(home).stop();
  prepareFolder(dir, 'master');
  try {
    occupy(dir, '');
    const others = await Promise.all(
      [...folders].map((folder) => backupsAt([folder]).catch(() => [])),
    );
    const restored = await restore(backups, dir, [...backups, ...others.flat()]);
    // Or the other two would outvote the restored one. They catch up from it instead.
    for (const peer of isLocal ? home.masterDirs().slice(1) : [])
      setAside(peer, [LOG_FILE, DATABASE_FILE]);
    return { ...restored, dir };
  } finally {
    giveToOwner(dir);
  }
}

/** Root restores, and a service's own account then runs the master. */
function giveToOwner(dir: string): void {
  const { uid, gid } = statSync(dir);
  if (process.getuid?.() !== 0 || uid === 0) return;
  const made = readdirSync(dir).filter((name) =>
    /^(namenode\.db|replaced-|lock$|process\.json$)/.test(name),
  );
  for (const name of made) lchownSync(join(dir, name), uid, gid);
}
