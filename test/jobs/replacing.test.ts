// Replacing an output that is not on our own cluster takes two renames, and either may not happen.
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { open, rename } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { parseRemotePath } from '../../client/hdfs/remote-address.ts';
import { connect } from '../../index.ts';
import { download } from '../../mapreduce/driver/output.ts';
import { RemoteOutput } from '../../mapreduce/output/remote-output.ts';
import { TestCluster } from '../support/cluster.ts';

vi.mock('node:fs/promises', async (original) => {
  const real = await original<typeof import('node:fs/promises')>();
  return { ...real, rename: vi.fn(real.rename), open: vi.fn(real.open) };
});

const cluster = await TestCluster.start({ nodes: 1, replication: 1 });
afterAll(() => cluster.stop());

describe('on another cluster', () => {
  const { url, token } = cluster.local.endpoint;
  const remove = (path: string) => cluster.ok('rm', '-r', '-skipTrash', path);

  /** An old output at `folder/out`, and the assembled draft of a new one. */
  async function assembled(folder: string) {
    await cluster.write(`${folder}/out/part-00000`, 'old\n');
    await cluster.write(`${folder}/out/_SUCCESS`, '');
    const target = parseRemotePath(`${url.replace('http', 'webhdfs')}${folder}/out`, {
      DFS_WEBHDFS_TOKEN: token,
    });
    const output = new RemoteOutput({ ...target, id: 'id' });
    await output.prepare();
    const staged = await output.stage([Buffer.from('new\n')]);
    const draftId = await output.assemble([{ staged, name: 'part-00000' }]);
    return () => output.publish(true, draftId);
  }

  test('publishing again, as a restarted master does, changes nothing', async () => {
    const publish = await assembled('/again');
    await publish();
    await publish();
    expect(await cluster.lines('/again/out')).toEqual(['new']);
    expect(await cluster.json('ls', '/again')).toMatchObject([{ path: '/again/out' }]);
  });

  test('the old output does not pass for a draft that was removed', async () => {
    const publish = await assembled('/early');
    await remove('/early/.out.id');
    await expect(publish()).rejects.toThrow('was removed before it was published');
    expect(await cluster.lines('/early/out')).toEqual(['old']);
  });

  test('a draft that is lost between the two renames is a failure, and the old output returns', async () => {
    const publish = await assembled('/late');
    await cluster.ok('mv', '/late/out', '/late/.out.id.old');
    await remove('/late/.out.id');
    await expect(publish()).rejects.toThrow('was removed before it was published');
    expect(await cluster.lines('/late/out')).toEqual(['old']);
  });
});

test("on the driver's disk, the old output returns if the new one cannot take its place", async () => {
  const path = join(cluster.dir, 'local/out');
  mkdirSync(path, { recursive: true });
  cluster.localFile('local/out/part-00000', 'old\n');
  cluster.localFile('local/out/_SUCCESS', '');
  const real = await vi.importActual<typeof import('node:fs/promises')>('node:fs/promises');
  vi.mocked(rename).mockImplementationOnce(real.rename).mockRejectedValueOnce(new Error('EIO'));

  const result = { outputs: [], fetchTicket: '', tallies: { own: [], shared: [] } };
  const target = { on: 'disk', path, overwrite: true } as const;
  await expect(download(cluster.client, result, target)).rejects.toThrow('EIO');
  expect(readdirSync(join(cluster.dir, 'local'))).toEqual(['out']);
  expect(readFileSync(join(path, 'part-00000'), 'utf8')).toBe('old\n');
});

test("on the driver's disk, the new output is synced before the old one goes", async () => {
  const folder = join(cluster.dir, 'synced');
  const real = await vi.importActual<typeof import('node:fs/promises')>('node:fs/promises');
  const synced: [name: string, oldOutputIs: string][] = [];
  vi.mocked(open).mockImplementation(async (path, flags) => {
    const handle = await real.open(path, flags);
    handle.sync = async () => {
      const isAside = readdirSync(folder).some((name) => name.endsWith('.old'));
      synced.push([
        basename(String(path)).replace(/^\.out\..*/, 'draft'),
        isAside ? 'aside' : 'in place',
      ]);
    };
    return handle;
  });
  onTestFinished(() => void vi.mocked(open).mockImplementation(real.open));
  const sc = await connect(cluster.local.endpoint);
  onTestFinished(() => sc.close());
  const save = () => sc.range(2, 1).saveAsTextFile(`file:${folder}/out`, { overwrite: true });

  await save();
  expect(synced).toEqual([]);
  await save();
  expect(synced.sort()).toEqual([
    ['_SUCCESS', 'in place'],
    ['draft', 'in place'],
    ['part-00000', 'in place'],
    ['synced', 'aside'],
  ]);
});
