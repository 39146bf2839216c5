import { afterAll, expect, test } from 'vitest';
import { signInLink } from '../../cli/clusters/ui.ts';
import { TestCluster } from '../support/cluster.ts';
import { behold, follow, openPage, panel, press, see } from './browser.ts';

const cluster = await TestCluster.start({ masters: 3 });
afterAll(() => cluster.stop());

test('the page shows three masters, outlives its own, and waits while there is no leader', async () => {
  await cluster.write('/a.txt', 'one two');
  const { masters } = await cluster.client.namenode('cluster', {});
  const urls = masters.map(({ url }) => url);
  const first = masters.find(({ role }) => role === 'leader') ?? expect.unreachable();
  const link = new URL(await signInLink(cluster.client));
  const page = await openPage(`${first.url}/${link.hash}`, urls);
  const row = (id: string, role: string) =>
    panel(page, 'Masters')
      .getByRole('row', { name: `${id} ${role}` })
      .waitFor();
  for (const { id } of masters) await row(id, id === first.id ? 'leader' : 'follower');
  await see(page, 'All is well');

  await follow(page, 'Files');
  await see(page, 'a.txt');
  await cluster.local.kill(first.id);
  await page.waitForURL(({ origin, hash }) => origin !== first.url && hash === '#/files?path=/');
  await see(page, 'a.txt');
  await follow(page, 'Cluster');
  await see(page, `${first.id} is down`);
  await row(first.id, 'down');
  await behold(page, 'masters-one-down');

  await press(page, 'Kill node-2');
  await see(page, 'node-2 is suspect');
  await press(page, 'Restart node-2');
  await see(page, 'all reporting');

  const { origin } = new URL(page.url());
  const third =
    masters.find(({ url }) => url !== first.url && url !== origin) ?? expect.unreachable();
  await cluster.local.kill(third.id);
  await see(page, 'two of the three must be up');
  await behold(page, 'masters-no-leader');
  await page.reload();
  await see(page, 'There is no leader just now');
  await cluster.local.restart(first.id);
  await cluster.local.restart(third.id);
  await see(page, 'All is well');
  expect(page.url()).toBe(`${origin}/#/cluster`);
  await page.goto(first.url);
  await see(page, 'Sign in to Hyrax');
});
