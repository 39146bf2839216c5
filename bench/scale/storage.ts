// The filesystem at its stated scale, on real processes. Memory is the kernel's high-water mark.
import { spawn } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createReadStream, createWriteStream, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { eventually } from '../../base/concurrency.ts';
import { compiledPath } from '../../base/package.ts';
import { formatDuration } from '../../base/units.ts';
import { Client } from '../../client/client.ts';
import { fsck } from '../../client/operations/fsck.ts';
import { LocalCluster, MASTER } from '../../cluster/local/local-cluster.ts';
import { GiB, IO_BYTES, KiB } from '../../protocol/limits.ts';
import { MB } from '../harness/inputs.ts';
import { MemoryWatch } from '../harness/memory.ts';
import { secondsOf } from '../harness/meter.ts';
import { statusOf } from '../harness/process-tree.ts';
import type { ExtraRow } from '../harness/row.ts';
import { formatCount } from '../report/figures.ts';
import { tableOf } from '../report/markdown.ts';
import { contentOf, pathOf, plantFiles } from './planted-files.ts';

const NODES = ['node-1', 'node-2', 'node-3'];
const RESTARTS = 3;
const PATIENCE_MS = 30 * 60_000;

type Figure = [what: string, measured: string, target?: string];

export const millionFiles: ExtraRow = {
  name: 'million-files',
  summary: "the master's memory and restart with a million files",
  run: ({ scale }) => manyFiles(Math.round(1e6 * scale)),
};

export const tenGigabytes: ExtraRow = {
  name: 'ten-gigabytes',
  summary: 'the memory of each process in a put and a get of 10 GiB',
  run: ({ scale }) => largeFile(Math.round(10 * GiB * scale)),
};

function manyFiles(count: number): Promise<string> {
  return onCluster(async (cluster) => {
    await plantFiles(cluster, count);
    return measureMany(cluster, count);
  });
}

async function measureMany(cluster: LocalCluster, count: number): Promise<Figure[]> {
  const client = new Client(cluster.endpoint);
  const restarts: string[] = [];
  for (let round = 0; round < RESTARTS; round++) {
    // It ends once every node has reported to the new master.
    restarts.push(await timed(() => cluster.restart(MASTER)));
    const sample = Math.floor(Math.random() * count);
    for await (const piece of client.read(await client.open(pathOf(sample)))) {
      check(piece.equals(contentOf(sample)), 'a file came back wrong');
    }
  }
  const { master, nodes } = await client.namenode('cluster', {});
  const afterRestart = peakOf([master.pid]);
  const checking = await timed(async () => {
    const { files, replicas } = await fsck(client, '/');
    check(files === count && replicas === count * NODES.length, 'fsck finds something amiss');
  });
  const backupPath = join(cluster.home.dir, 'backup');
  const backingUp = await timed(() => dfs(cluster, 'backup', backupPath));
  const rejoining = await timed(() => cluster.restart(NODES[0]));
  const tree = { path: '/files', recursive: true };
  const trashing = await timed(() => client.namenode('remove', tree));
  const restoring = await timed(() => client.namenode('restore', { path: tree.path }));
  const removing = await timed(() => client.namenode('remove', { ...tree, skipTrash: true }));
  let slowestMs = 0;
  const reclaiming = await timed(async () => {
    const isEmpty = async (): Promise<boolean> => {
      const startMs = performance.now();
      const { nodes } = await client.namenode('cluster', {});
      slowestMs = Math.max(slowestMs, performance.now() - startMs);
      return nodes.every(({ replicas }) => replicas === 0);
    };
    check(await eventually(isEmpty, PATIENCE_MS), 'the chunks are never reclaimed');
  });
  return [
    ['Files, each one chunk on three nodes', formatCount(count)],
    ['`kill -9` of the master until all nodes have reported', restarts.join(', '), '15 s'],
    ["The master's peak memory, restarted", afterRestart, '500 MB'],
    ["The master's peak memory, through all of the below", peakOf([master.pid]), '500 MB'],
    ["A node's peak memory", peakOf(nodes.map(({ pid }) => pid))],
    ['`dfs fsck /`', checking],
    ['`dfs backup`', `${backingUp}, ${megabytes(statSync(backupPath).size)}`],
    ['`kill -9` of a node until it has reported', rejoining],
    ['`dfs rm -r` of them all, into the trash', trashing],
    ['`dfs trash restore` of them all', restoring],
    ['`dfs rm -r -skipTrash` of them all', removing],
    ['Then until every delete is ordered', reclaiming],
    ['The slowest answer of the master meanwhile', formatDuration(slowestMs)],
  ];
}

function largeFile(bytes: number): Promise<string> {
  return onCluster(async (cluster) => {
    const local = join(cluster.home.dir, 'data');
    const written = createHash('sha1');
    await pipeline(function* () {
      for (let at = 0; at < bytes; at += IO_BYTES) {
        const piece = randomBytes(Math.min(IO_BYTES, bytes - at));
        written.update(piece);
        yield piece;
      }
    }, createWriteStream(local));
    const putting = await dfs(cluster, 'put', local, '/data');
    rmSync(local);
    const getting = await dfs(cluster, 'get', '/data', local);
    const read = createHash('sha1');
    for await (const piece of createReadStream(local, { highWaterMark: IO_BYTES }))
      read.update(piece);
    check(read.digest().equals(written.digest()), 'the file came back wrong');
    const { master, nodes } = await new Client(cluster.endpoint).namenode('cluster', {});
    return [
      ['The file, with three replicas, back with the same hash', megabytes(bytes)],
      ['Peak memory of `dfs put`', megabytes(putting), '300 MB'],
      ['Peak memory of `dfs get`', megabytes(getting), '300 MB'],
      ['Peak memory of the largest node', peakOf(nodes.map(({ pid }) => pid)), '300 MB'],
      ['Peak memory of the master', peakOf([master.pid]), '300 MB'],
    ];
  });
}

async function onCluster(measure: (cluster: LocalCluster) => Promise<Figure[]>): Promise<string> {
  const cluster = await LocalCluster.temporary({ nodes: NODES.length });
  try {
    const rows = (await measure(cluster)).map(([what, measured, target]) => [
      what,
      measured,
      target ? `under ${target}` : '',
    ]);
    return tableOf(['', 'Measured', 'Target'], rows);
  } finally {
    await cluster.stop();
  }
}

/** Runs a command, and returns its peak memory. */
async function dfs({ endpoint }: LocalCluster, ...args: string[]): Promise<number> {
  const child = spawn(process.execPath, [compiledPath('cli/main.js'), ...args], {
    env: { ...process.env, DFS_URL: endpoint.url, DFS_TOKEN: endpoint.token },
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  const watch = new MemoryWatch([child.pid as number]);
  const [code] = await once(child, 'exit');
  const { largest } = watch.stop();
  check(code === 0, `dfs ${args[0]} failed`);
  return largest;
}

async function timed(work: () => Promise<unknown>): Promise<string> {
  return formatDuration(1000 * (await secondsOf(work)));
}

function peakOf(pids: number[]): string {
  return megabytes(KiB * Math.max(...pids.map((pid) => statusOf(pid)('VmHWM'))));
}

function megabytes(bytes: number): string {
  return `${formatCount(bytes / MB)} MB`;
}

function check(holds: boolean, otherwise: string): void {
  if (!holds) throw new Error(otherwise);
}
