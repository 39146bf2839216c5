// What any release has stored opens whole. Each folder in clusters/ is a stopped local cluster.
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Home } from '../../cluster/local/home.ts';
import { connect } from '../../index.ts';
import { dfs } from '../support/cluster.ts';
import { BYTES, LINES, ODD_NAME, RECORDS } from './contents.ts';

const CLUSTERS = join(import.meta.dirname, 'clusters');

test.each(readdirSync(CLUSTERS))(
  'a cluster of version %s opens whole, and so does its backup',
  async (version) => {
    const home = mkdtempSync(join(tmpdir(), 'hyrax-test-'));
    cpSync(join(CLUSTERS, version), home, { recursive: true });
    const run = (command: string, env = {}) =>
      dfs(command.split(' '), { env: { DFS_HOME: home, ...env } });
    const json = async (command: string) => JSON.parse((await run(`${command} --json`)).stdout);
    onTestFinished(async () => {
      await run('cluster stop');
      rmSync(home, { recursive: true });
    });

    async function isWhole() {
      expect(await run('cluster start --port 0')).toMatchObject({ code: 0 });
      expect(await json('fsck')).toMatchObject({ healthy: true, chunks: 9, underReplicated: 0 });
      const sc = await connect(new Home(home).endpoint());
      try {
        expect(await sc.fs.readdir('/')).toEqual([
          'a b+%',
          'bytes',
          'counts',
          'lines',
          'objects',
          'user',
        ]);
        expect((await sc.fs.readFile('/bytes')).equals(BYTES)).toBe(true);
        expect(await sc.fs.stat('/lines')).toMatchObject({
          group: 'staff',
          mode: 0o640,
          replication: 2,
          chunkSize: 8,
        });
        expect(await sc.fs.readFile(ODD_NAME, 'utf8')).toBe('');
        expect(await sc.fs.readFile('/counts/part-00000', 'utf8')).toBe(
          'be\t2\nnot\t1\nor\t1\nto\t2\n',
        );
        expect(await sc.objectFile('/objects').collect()).toEqual(RECORDS);
      } finally {
        await sc.close();
      }
      const ann = { DFS_TOKEN: readFileSync(join(home, 'ann.token'), 'utf8') };
      expect(await run('cat /lines /bytes', ann)).toMatchObject({
        stdout: LINES,
        stderr: expect.stringContaining('Permission denied'),
      });
    }

    await isWhole();
    expect(await json('job status 2')).toMatchObject({ name: 'wordcount', state: 'succeeded' });
    await run('cluster stop');
    rmSync(join(home, 'master'), { recursive: true });
    expect(await run(`restore ${join(CLUSTERS, version, 'node-1')}`)).toMatchObject({ code: 0 });
    await isWhole();
  },
);
