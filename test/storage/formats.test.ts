// Each stored format refuses a later version of itself, with both numbers, and leaves it as it is.
// A node's link is in test/cli/servers.test.ts.
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { crc32, gunzipSync, gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { BACKUP_HEADER_BYTES } from '../../base/disk/backup-file.ts';
import { connect } from '../../index.ts';
import { HEADER_BYTES } from '../../protocol/chunk-format.ts';
import { dfs, TestCluster } from '../support/cluster.ts';

const STORED = join(import.meta.dirname, '../compatibility/clusters/0.1.0');
const BACKUP = `node-1/backups/${readdirSync(join(STORED, 'node-1/backups'))[0]}`;
const LATER = 99;
const SQLITE_USER_VERSION_AT = 60;

const refusalOf = (what: string) =>
  new RegExp(`${what}'? has format ${LATER}, and this Hyrax reads formats up to \\d+\\. Upgrade`);

function withVersionAt(offset: number, bytes: Buffer) {
  const later = Buffer.from(bytes);
  later.writeUInt32BE(LATER, offset);
  return later;
}

const laterDatabase = (bytes: Buffer) => withVersionAt(SQLITE_USER_VERSION_AT, bytes);

const laterJson = (bytes: Buffer) =>
  Buffer.from(JSON.stringify({ ...JSON.parse(`${bytes}`), version: LATER }));

/** For a header of that length, which ends with its own checksum. */
const laterHeader = (length: number) => (bytes: Buffer) => {
  const later = withVersionAt(4, bytes);
  later.writeUInt32BE(crc32(later.subarray(0, length - 4)), length - 4);
  return later;
};

const laterDatabaseInBackup = (bytes: Buffer) =>
  Buffer.concat([
    bytes.subarray(0, BACKUP_HEADER_BYTES),
    gzipSync(laterDatabase(gunzipSync(bytes.subarray(BACKUP_HEADER_BYTES)))),
  ]);

/** Returns the check that the file is still as this left it. */
function rewrite(path: string, change: (bytes: Buffer) => Buffer) {
  const later = change(readFileSync(path));
  writeFileSync(path, later);
  return () => expect(readFileSync(path).equals(later), `${path} is untouched`).toBe(true);
}

test.each([
  ['master/namenode.db', 'namenode --dir master --port 0', laterDatabase],
  ['master/jobs.db', 'namenode --dir master --port 0', laterDatabase],
  ['node-1/node.json', 'cluster start --port 0', laterJson],
  ['cluster.json', 'cluster start --port 0', laterJson],
  [BACKUP, 'restore node-1', laterHeader(BACKUP_HEADER_BYTES)],
  [BACKUP, `restore ${BACKUP}`, laterDatabaseInBackup],
])('a later %s is refused by dfs %s', async (file, command, change) => {
  const home = mkdtempSync(join(tmpdir(), 'hyrax-test-'));
  const run = (line: string) => dfs(line.split(' '), { cwd: home, env: { DFS_HOME: home } });
  onTestFinished(async () => {
    await run('cluster stop');
    rmSync(home, { recursive: true });
  });
  cpSync(STORED, home, { recursive: true });
  const expectUntouched = rewrite(join(home, file), change);
  const { code, stderr } = await run(command);
  expect([code, stderr]).toEqual([1, expect.stringMatching(refusalOf(file))]);
  expectUntouched();
  expect(readdirSync(join(home, 'master')).join()).not.toMatch(/replaced|restoring/);
});

describe('in a running cluster', () => {
  let cluster: TestCluster;
  beforeAll(async () => {
    cluster = await TestCluster.start({ nodes: 1, replication: 1 });
  });
  afterAll(() => cluster.stop());

  test('a later replica is refused, and is not taken for a corrupt one', async () => {
    await cluster.write('/file', 'hello');
    const [{ id }] = await cluster.chunksOf('/file');
    const expectUntouched = rewrite(cluster.replicaPath('node-1', id), laterHeader(HEADER_BYTES));
    await expect(cluster.read('/file')).rejects.toThrow(refusalOf(`chunk ${id}`));
    expectUntouched();
  });

  test('a later object file is refused', async () => {
    const sc = await connect(cluster.local.endpoint);
    onTestFinished(() => sc.close());
    await sc.parallelize([1, 2, 3], 1).saveAsObjectFile('/objects');
    const part = '/objects/part-00000';
    const later = withVersionAt(4, await cluster.read(part));
    await cluster.write(part, later);
    await expect(sc.objectFile('/objects').collect()).rejects.toThrow(refusalOf(part));
    expect(await cluster.read(part)).toEqual(later);
  });

  test('a later process.json is refused', async () => {
    const path = join(cluster.local.home.masterDir, 'process.json');
    const original = readFileSync(path);
    onTestFinished(() => writeFileSync(path, original));
    const expectUntouched = rewrite(path, laterJson);
    const { code, stderr } = await cluster.dfs(['ls', '/']);
    expect([code, stderr]).toEqual([1, expect.stringMatching(refusalOf('process.json'))]);
    expectUntouched();
  });
});
