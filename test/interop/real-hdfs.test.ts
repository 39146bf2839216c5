// Hyrax beside a real HDFS: Hadoop's contract tests, its shell, and copies between the two.
import { mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { mapConcurrently } from '../../base/concurrency.ts';
import { startTestHdfs } from '../../bench/peers/hdfs.ts';
import { parseRemotePath } from '../../client/hdfs/remote-address.ts';
import { RemoteHdfs } from '../../client/hdfs/remote-hdfs.ts';
import { MiB } from '../../protocol/limits.ts';
import { TestCluster } from '../support/cluster.ts';
import { seededBytes } from '../support/world.ts';
import { runContract, runSnapshots, startShell } from './hadoop-client.ts';
import {
  CAUSES,
  FILE_GROUPS,
  QUOTA_GROUPS,
  SNAPSHOT_GROUPS,
  STANDARD_INPUT,
  writeLocalFiles,
} from './shell-commands.ts';

const startMs = Date.now();
const [hdfs, cluster] = await Promise.all([
  startTestHdfs(),
  TestCluster.start({ nodes: 1, replication: 1, chunkSize: 128 * MiB }),
]);
afterAll(() => Promise.all([hdfs.stop(), cluster.stop()]));
const theirFolder = hdfs.scope.folder();
const hadoop = await startShell(hdfs.scope, hdfs, theirFolder);

describe("Hadoop's contract tests", () => {
  /** Each ends in just the same way against real HDFS over WebHDFS, which is checked below. */
  const EXCLUDED = {
    'Seek.testNegativeSeek': "Hadoop's client throws another exception than the test expects",
    'Seek.testSeekReadClosedFile': "Hadoop's client lets a closed stream seek",
    'Seek.testSeekPastEndOfFileThenReseekAndRead':
      "Hadoop's client does not read again after an EOF",
    'Create.testCreatedFileIsImmediatelyVisible': 'skips itself: the file is not yet visible',
    'Create.testCreatedFileIsVisibleOnFlush': 'skips itself: WebHDFS has no flush',
  };

  test('all pass that pass against HDFS', async () => {
    // The root's tests delete everything.
    const throwaway = await TestCluster.start({ trustUserName: true });
    const url = throwaway.local.endpoint.url.replace('http', 'webhdfs');
    const ours = await runContract(hdfs.scope, url).finally(() => throwaway.stop());
    const theirs = await runContract(hdfs.scope, hdfs.webUrl, Object.keys(EXCLUDED));

    const notPassed = new Map([...ours].filter(([, { status }]) => status !== 'SUCCESSFUL'));
    expect(notPassed).toEqual(theirs);
    expect([...notPassed.keys()].sort()).toEqual(Object.keys(EXCLUDED).sort());
    const counts: Record<string, number> = {};
    for (const [suite] of [...ours.keys()].map((name) => name.split('.'))) {
      counts[suite] = (counts[suite] ?? 0) + 1;
    }
    expect(counts).toEqual({
      Append: 8,
      Concat: 5,
      ContentSummary: 2,
      Create: 16,
      Delete: 8,
      GetFileStatus: 20,
      Mkdir: 8,
      Open: 27,
      Rename: 10,
      RootDirectory: 9,
      Seek: 18,
      SetTimes: 1,
    });
  });
});

test("Hadoop's WebHDFS client gets the same results and exceptions of snapshots and quotas", async () => {
  const throwaway = await TestCluster.start({ nodes: 1, replication: 1, trustUserName: true });
  const url = throwaway.local.endpoint.url.replace('http', 'webhdfs');
  const ours = await runSnapshots(hdfs.scope, url).finally(() => throwaway.stop());
  expect(ours).toEqual(await runSnapshots(hdfs.scope, hdfs.webUrl));
  expect(Object.keys(ours)).toHaveLength(36);
});

describe("Hadoop's shell", () => {
  type Result = Awaited<ReturnType<typeof hadoop>>;
  const cwd = join(cluster.dir, 'shell');
  mkdirSync(cwd);
  for (const folder of [cwd, theirFolder]) writeLocalFiles(folder);
  const today = [startMs, startMs + 86_400_000].map((ms) => new Date(ms).toLocaleDateString('sv'));
  const NOW = new RegExp(`(${today.join('|')}) \\d\\d:\\d\\d`, 'g');

  /** Of a failure, Hyrax names the path in full and adds the way out. Usage is told in other words. */
  function comparable({ code, stdout, stderr }: Result) {
    const causes = [...stderr.matchAll(/^\w+: .*?': ([^.:\n]+)/gm)].map(([, cause]) => cause);
    const errors = code === 255 ? stderr !== '' : causes.length > 0 ? causes : stderr;
    return { code, stdout: stdout.replace(NOW, 'NOW'), errors };
  }

  /** Hadoop words these failures in many ways, and names the folder of a snapshot by its URL. */
  function byCause({ code, stdout, stderr }: Result) {
    const result = comparable({ code, stdout: stdout.replace(hdfs.url, ''), stderr });
    const cause = Object.keys(CAUSES).find((name) => CAUSES[name].test(stderr));
    return cause ? { ...result, errors: `${stderr.split(':')[0]}: ${cause}` } : result;
  }

  function contentsOf(folder: string) {
    const names = readdirSync(folder, { recursive: true }) as string[];
    return Object.fromEntries(
      // Hadoop's getmerge leaves a file of checksums beside its own.
      names
        .filter((name) => !name.endsWith('.crc'))
        .sort()
        .map((name) => {
          const path = join(folder, name);
          const { mtimeMs } = statSync(path);
          const content = statSync(path).isFile() ? readFileSync(path, 'latin1') : 'folder';
          return [name, { content, time: mtimeMs < startMs - 60_000 ? mtimeMs : 'NOW' }];
        }),
    );
  }

  async function compare(groups: string[][], essence: (result: Result) => object) {
    for (const group of groups) {
      const lines = group.map((line) => line.split(' '));
      const [theirs, ours] = await Promise.all([
        mapConcurrently(lines, 1, (args) => hadoop(args, STANDARD_INPUT)),
        mapConcurrently(lines, 2, (args) => cluster.dfs(args, { cwd, input: STANDARD_INPUT })),
      ]);
      for (const [index, line] of group.entries()) {
        const { code, stdout, stderr } = ours[index];
        const result = essence({ code: code as number, stdout, stderr });
        expect.soft(result, line).toEqual(essence(theirs[index]));
      }
    }
    expect(contentsOf(cwd)).toEqual(contentsOf(theirFolder));
  }

  test(`${FILE_GROUPS.flat().length} commands give the same output, exit codes and local files`, () =>
    compare(FILE_GROUPS, comparable));

  test(`so do ${SNAPSHOT_GROUPS.flat().length} commands with snapshots`, () =>
    compare(SNAPSHOT_GROUPS, byCause));

  test(`so do ${QUOTA_GROUPS.flat().length} commands with quotas`, () =>
    compare(QUOTA_GROUPS, byCause));

  /** The lines that Hyrax prints and Hadoop does not, once what names a machine is masked. */
  async function linesOfOursAlone(line: string, mask: (text: string) => string) {
    const [ours, theirs] = [await cluster.ok(...line.split(' ')), await hadoop(line.split(' '))];
    const known = mask(theirs.stdout).split('\n');
    const lines = mask(ours).trim().split('\n');
    return { lines: lines.length, alone: lines.filter((one) => !known.includes(one)) };
  }

  test("fsck, dfsadmin -report and df print Hadoop's lines", async () => {
    const chunks = (text: string) =>
      text
        .replace(/BP-\S+_\d+|\b[0-9a-f]{32}\b/g, 'ID')
        .replace(/(?<=live replica\(s\)).*|\[.*\]/g, '');
    const check = await linesOfOursAlone('fsck /s -files -blocks -locations', chunks);
    expect(check).toEqual({ lines: 38, alone: [] });
    expect((await linesOfOursAlone('fsck /s', chunks)).alone).toEqual([]);

    const values = (text: string) => text.replace(/(?<!Status ): .*/g, '');
    const report = await linesOfOursAlone('dfsadmin -report -live', values);
    const trash = ['Trash', '\tEntries', '\tSize', '\tSize with replicas'];
    // Hadoop leaves out the default rack.
    expect(report).toEqual({ lines: 30, alone: [...trash, 'Rack', 'State'] });

    const shape = (text: string) =>
      text.replace(/\w+:\/\/\S+|[\d.]+( [KMGT])?/g, 'N').replace(/ +/g, ' ');
    expect(await linesOfOursAlone('-df -h', shape)).toEqual({ lines: 2, alone: [] });
  });
});

describe('dfs cp', () => {
  const BIG = seededBytes(3 * MiB + 5);
  const FILES = {
    'big.bin': BIG,
    'a b+c%20é.txt': Buffer.from('odd'),
    'sub/empty': Buffer.alloc(0),
  };
  const remote = new RemoteHdfs(parseRemotePath(hdfs.webUrl).endpoint);

  test('copies a tree to HDFS and back, and the checksums agree', async () => {
    for (const [name, content] of Object.entries(FILES)) {
      await cluster.write(`/there/${name}`, content, { chunkSize: MiB });
    }
    await cluster.ok('chmod', '600', '/there/big.bin');
    await cluster.ok('cp', '-p', '--chunk-size', '1M', '/there', hdfs.webUrl);
    const format = ['-stat', '%n %b %a %Y', '/there/*', '/there/sub/*'];
    for (const args of [format, ['-checksum', '/there/*.*']]) {
      expect((await hadoop(args)).stdout).toBe(await cluster.ok(...args));
    }

    await cluster.ok('cp', `${hdfs.webUrl}/th?re`, '/back');
    for (const [name, content] of Object.entries(FILES)) {
      expect((await cluster.read(`/back/${name}`)).equals(content)).toBe(true);
    }
  });

  test('replaces only with -f, and tells why HDFS refuses', async () => {
    await cluster.write('/new', 'new');
    const target = `${hdfs.webUrl}/there/big.bin`;
    expect((await cluster.dfs(['cp', '/new', target])).stderr).toBe(
      `cp: \`${target}': File exists. Add -f to replace it, or --update to copy only what differs\n`,
    );
    const asAnn = await cluster.dfs(['cp', '-f', '/new', target.replace('//', '//ann@')]);
    expect(asAnn).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/Permission denied: user=ann/),
    });
    await cluster.ok('cp', '-f', '/new', target);
    expect((await hadoop(['-cat', '/there/big.bin'])).stdout).toBe('new');
    expect((await hadoop(['-ls', '-C', '/there'])).stdout).not.toContain('_COPYING_');
  });

  test('a listing of HDFS goes on past its first page', async () => {
    const paths = Array.from({ length: 1001 }, (_, index) => `/wide/${index} +é`);
    await mapConcurrently(paths, 16, (path) => remote.mkdirs(path));
    const listed: string[] = [];
    for await (const { path } of remote.list('/wide')) listed.push(path);
    expect(listed).toEqual(paths.sort());
  });
});
