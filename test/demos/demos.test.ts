import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, describe, expect, onTestFinished, test } from 'vitest';
import { dashboardOf } from '../../cli/demo/narrator.ts';
import { Client } from '../../client/client.ts';
import { Home } from '../../cluster/local/home.ts';
import { DFS, dfs, isAlive, startNode, until } from '../support/cluster.ts';

const env = { TMPDIR: mkdtempSync(join(tmpdir(), 'hyrax-test-')) };
afterEach(() => expect(readdirSync(env.TMPDIR)).toEqual([]));
afterAll(() => rmSync(env.TMPDIR, { recursive: true }));

/** What each must tell, in this order. */
const STORIES = {
  'kill-node': [
    'kill -9 (node-\\d)',
    'again on node-\\d, because its output was lost with \\1',
    'Every chunk has all its replicas again',
    '\\1 .* - .* dead',
    'All counts match',
    '3 live nodes hold 3 intact replicas',
  ],
  'corrupt-chunk': [
    'on the disk of (node-\\d)',
    '\\1 +x',
    '\\1 found its replica of chunk 0 of /book.txt corrupt',
    'Copied chunk 0 of /book.txt',
    'SHA-256 of the original',
  ],
  straggler: ['because it was slow on node-4', 'finished first', 'All counts match'],
  partition: [
    'node-4 is suspect: it has been silent',
    'node-4 is taken for dead, with',
    'node-4 is live, with',
    'Removed chunk',
    'the same process throughout',
    'All counts match',
  ],
  'master-crash': [
    'kill -9 the master',
    'The master started',
    'goes on, and keeps its finished tasks',
    'none of them ran again',
    'All counts match',
    '/final.txt reads back',
  ],
  failover: [
    'kill -9 (master-\\d), the leader',
    'leads, in term',
    '/copy.txt is written',
    '\\1 down',
    '\\1 is back as a follower',
    'none of them ran again',
    'All counts match',
    '/copy.txt reads back',
  ],
  'add-node': ['node-4 .* 0 replicas', 'Moved chunk \\d+ .* to node-4', 'node-4 .* \\+', 'SHA-256'],
  locality: [
    'of 12 map tasks ran where',
    'of 12 map tasks ran where',
    'called local',
    'All counts match',
  ],
};

test('dfs demo lists the scenarios, and names them again at a wrong one', async () => {
  const { stdout } = await dfs(['demo']);
  expect(stdout.match(/^[a-z-]+(?= {2})/gm)).toEqual(Object.keys(STORIES));
  expect(await dfs(['demo', 'meteor'])).toMatchObject({
    code: 255,
    stderr: expect.stringContaining('There are kill-node, '),
  });
});

test.each(Object.entries(STORIES))('%s', async (name, story) => {
  const { code, stdout, stderr } = await dfs(['demo', name], { env });
  expect({ code, stderr }, stdout).toEqual({ code: 0, stderr: '' });
  expect(stdout).toMatch(new RegExp([...story, 'Every check passed'].join('[^]*')));
  expect(stdout.match(/^ +chunk +0 +1 /gm)?.length).toBeGreaterThanOrEqual(2);
});

/** Runs a demo with --step up to the prompt for a step, and leaves it waiting there. */
async function runUpTo(name: string, step: string) {
  const demo = startNode([DFS, 'demo', name, '--step'], { env });
  onTestFinished(() => void demo.child.kill());
  let presses = 0;
  await until(`it waits to ${step}`, () => {
    const prompts = demo.output().stderr.match(/Press Enter to .*/g) ?? [];
    if (prompts.at(-1)?.includes(step)) return true;
    for (; presses < prompts.length; presses++) demo.child.stdin.write('\n');
  });
  const home = new Home(/DFS_HOME=(\S+)/.exec(demo.output().stdout)?.[1]);
  const client = new Client(home.endpoint() ?? expect.unreachable());
  const finish = () => {
    demo.child.stdin.end();
    return demo.ended;
  };
  const overwrite = (path: string, input: string) =>
    dfs(['put', '-f', '-', path], { env: { DFS_HOME: home.dir }, input });
  return { ...demo, home, client, finish, overwrite };
}

describe('a check fails, and the demo with it,', () => {
  const failure = (message: string) => ({
    code: 1,
    stdout: expect.not.stringContaining('Every check passed'),
    stderr: expect.stringContaining(message),
  });

  test('if the stored bytes are not the original', async () => {
    const demo = await runUpTo('corrupt-chunk', 'check the data');
    await demo.overwrite('/book.txt', 'something else');
    expect(await demo.finish()).toMatchObject(
      failure('/book.txt differs from the file that was stored'),
    );
  });

  test('if a disk lacks replicas that the master believes in', async () => {
    const demo = await runUpTo('add-node', 'check the data');
    await demo.client.admin('setSafeMode', { on: true });
    rmSync(join(demo.home.nodeDir('node-1'), 'chunks'), { recursive: true });
    expect(await demo.finish()).toMatchObject(failure('has 2 intact replicas on disk'));
  });

  test('if one count is wrong', async () => {
    const demo = await runUpTo('kill-node', 'check the result');
    await demo.overwrite('/counts-1/part-99999', 'te\t1\n');
    expect(await demo.finish()).toMatchObject(failure('the job counted "te"'));
  });
});

test('Ctrl-C between steps ends every process, also one that the class has added', async () => {
  const demo = await runUpTo('add-node', 'store a text');
  expect(demo.output().stdout).toMatch(/Its dashboard: http:\/\/127\.0\.0\.1:\d+\/#code=/);
  const dashboard = dashboardOf(demo.client.master.endpoint);
  await dashboard('fault', { action: 'addNode' });
  await dashboard('fault', { action: 'pause', node: 'node-4' });
  const { master, nodes } = await demo.client.namenode('cluster', {});
  demo.child.kill('SIGINT');
  expect((await demo.ended).code).toBe(130);
  await until('no process is left', () => ![master, ...nodes].some(({ pid }) => isAlive(pid)));
});
