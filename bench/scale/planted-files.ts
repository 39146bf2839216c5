// Fills a cluster with small files. Through its front door, a million would cost six million syncs;
// so it is stopped, the namenode's own classes write the metadata, and the nodes' replicas are
// written unsynced, as links to one file.
import { execFileSync } from 'node:child_process';
import { linkSync, mkdirSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { crc32 } from 'node:zlib';
import { replicaPath } from '../../base/disk/chunk-file.ts';
import { commitAlone } from '../../base/disk/group-commit.ts';
import { openDatabase } from '../../base/disk/sqlite.ts';
import { type LocalCluster, MASTER } from '../../cluster/local/local-cluster.ts';
import { Metadata } from '../../namenode/metadata/metadata.ts';
import { DATABASE_FILE, MIGRATIONS } from '../../namenode/metadata/schema.ts';
import { Checksummer, encodeHeader } from '../../protocol/chunk-format.ts';
import { DEFAULT_CHUNK_BYTES } from '../../protocol/limits.ts';

const FILES_PER_FOLDER = 1000;
const FILES_PER_COMMIT = 50_000;

export function pathOf(index: number): string {
  return `/files/folder-${Math.floor(index / FILES_PER_FOLDER)}/file-${index}.txt`;
}

export function contentOf(index: number): Buffer {
  return Buffer.from(`This is file ${index}.\n`);
}

export async function plantFiles(cluster: LocalCluster, count: number): Promise<void> {
  const nodeDirs = cluster.home.nodeDirs();
  for (const name of [MASTER, ...nodeDirs.map((dir) => basename(dir))]) await cluster.kill(name);
  const db = openDatabase(join(cluster.dirOf(MASTER), DATABASE_FILE), MIGRATIONS);
  const metadata = new Metadata(db, { initialAdmin: '', commit: commitAlone(db, () => {}) });
  const { admin, records, files } = metadata;
  const layout = { chunkSize: DEFAULT_CHUNK_BYTES, replication: nodeDirs.length };
  const folders = new Set<string>();

  const plant = (index: number): void => {
    const content = contentOf(index);
    const checksums = new Checksummer(content.length);
    checksums.add(content);
    const chunk = records.stage(
      { owner: admin.user, lease: 'planting' },
      { size: content.length, checksum: crc32(checksums.table), replication: layout.replication },
    );
    const file = { path: pathOf(index), chunks: [chunk], ...layout };
    files.write(file, { lease: 'planting', mode: 'create', parents: true }, admin);

    const paths = nodeDirs.map((dir) => replicaPath(join(dir, 'chunks'), chunk.id));
    for (const folder of paths.map((path) => dirname(path))) {
      if (!folders.has(folder)) mkdirSync(folder, { recursive: true });
      folders.add(folder);
    }
    writeFileSync(paths[0], Buffer.concat([encodeHeader(chunk), checksums.table, content]));
    for (const path of paths.slice(1)) linkSync(paths[0], path);
  };

  for (let start = 0; start < count; start += FILES_PER_COMMIT) {
    await metadata.transactions.run(() => {
      for (let index = start; index < Math.min(count, start + FILES_PER_COMMIT); index++)
        plant(index);
    });
  }
  metadata.db.close();
  // Or the cluster's own syncs would wait for these files.
  execFileSync('sync');
  await cluster.start({});
}
