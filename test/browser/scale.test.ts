// What is sent and what is drawn stay bounded, with 100 nodes, 100,000 chunks and 10,000 tasks.
import type { Page } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { dashboardOf } from '../../cli/demo/narrator.ts';
import { KiB } from '../../protocol/limits.ts';
import { SHOWN } from '../../protocol/views.ts';
import { ended } from '../jobs/files.ts';
import { TestCluster } from '../support/cluster.ts';
import { Crowd } from '../support/crowd.ts';
import { behold, follow, see, signIn } from './browser.ts';

let cluster: TestCluster;
let crowd: Crowd;
beforeAll(async () => {
  cluster = await TestCluster.start({ nodes: 0, deadAfterMs: 600_000 });
  crowd = new Crowd(cluster);
});
afterAll(async () => {
  crowd.leave();
  await cluster.stop();
});

const elementsOf = (page: Page) => page.locator('body *').count();
const bytesOf = (view: unknown) => JSON.stringify(view).length;

test('a master with no nodes says so', async () => {
  const page = await signIn(cluster);
  await see(page, 'No node is live');
  await behold(page, 'cluster-no-nodes');
});

test('of 100,000 chunks, those in trouble are the ones drawn', async () => {
  await crowd.gather(100, 100_000);
  const page = await signIn(cluster);
  await see(page, 'All is well');
  await see(page, '64 of 100,000 chunks');
  const { link, chunks } = crowd.nodes.get('node-7') ?? expect.unreachable();
  link.close();
  await see(
    page,
    `node-7 is suspect and ${chunks.length.toLocaleString('en-US')} chunks are under-replicated`,
  );
  expect(await page.locator('.column.underReplicated .mark.away').count()).toBe(SHOWN.chunks);
  expect(await elementsOf(page)).toBeLessThan(4000);
  const dashboard = dashboardOf(cluster.local.endpoint);
  expect(bytesOf(await dashboard('cluster', {}))).toBeLessThan(80 * KiB);
  await behold(page, 'cluster-large');

  for (const name of ['Files', 'logs', 'day-0.log']) await follow(page, name);
  await see(page, '64 of 1,000');
  await follow(page, 'Later chunks');
  await page.getByRole('rowheader', { name: '127', exact: true }).waitFor();
  expect(bytesOf(await dashboard('browse', { path: '/logs/day-0.log' }))).toBeLessThan(32 * KiB);
});

test('of 10,000 tasks, the failures and reruns are drawn, and the rest merged', async () => {
  const id = await crowd.submit(9990, 10);
  const page = await signIn(cluster);
  for (const name of ['Jobs', 'sessions']) await follow(page, name);
  const { state, counters } = await ended(cluster, id);
  expect([state, counters.mapTasks + counters.reduceTasks]).toEqual(['succeeded', 10_000]);
  await page.locator('h1 .badge.good').waitFor();
  await see(page, 'ordinary attempts are merged');
  expect(await page.getByRole('button', { name: /^Task .* failed after/ }).count()).toBe(10);
  expect(await elementsOf(page)).toBeLessThan(4000);
  const view = await dashboardOf(cluster.local.endpoint)('job', { id });
  expect(bytesOf(view)).toBeLessThan(160 * KiB);
  await behold(page, 'job-large');
});
