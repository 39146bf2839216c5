// The dashboard's trash, and a node whose disk is read-only.
import type { Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { fileSystemOf } from '../../client/file-system.ts';
import { TestCluster } from '../support/cluster.ts';
import { FaultyNode } from '../support/faulty-node.ts';
import { behold, follow, panel, press, see, signIn } from './browser.ts';

const MARKUP = `/<img src=x onerror="document.title=1"><b>${'long'.repeat(40)}`;

let cluster: TestCluster;
beforeAll(async () => {
  cluster = await TestCluster.start({ nodes: 1, replication: 1 });
});
afterAll(() => cluster.stop());

async function openTrash(token?: string) {
  const page = await signIn(cluster, token);
  await follow(page, 'Trash');
  return page;
}

function listed(page: Page) {
  return panel(page, 'What you can restore').getByRole('rowheader').allInnerTexts();
}

async function restore(page: Page, path: string) {
  await press(page, `Restore ${path}`);
  await page.getByRole('button', { name: `Restore ${path}` }).waitFor({ state: 'detached' });
}

test('what was removed is listed by its name, markup and all, and is restored', async () => {
  const page = await openTrash();
  await see(page, 'Your trash is empty');
  await behold(page, 'trash-empty');
  const paths = ['/notes.txt', '/logs/march.tsv', MARKUP];
  for (const path of paths) await cluster.write(path, path);
  await cluster.ok('rm', '-r', '/notes.txt', '/logs', MARKUP);
  await see(page, MARKUP);
  expect(await listed(page)).toEqual([MARKUP, '/logs/', '/notes.txt']);
  expect(await page.locator('tbody img, tbody b').count()).toBe(0);
  await behold(page, 'trash');

  for (const path of ['/notes.txt', '/logs', MARKUP]) await restore(page, path);
  await see(page, 'Your trash is empty');
  for (const path of paths) expect(String(await cluster.read(path))).toBe(path);
});

test('what was overwritten is restored under a name that is asked for', async () => {
  for (const text of ['old', 'new']) await cluster.write('/plan', text);
  const page = await openTrash();
  // The first is cancelled, and the second names another file.
  const answers = [undefined, '/notes.txt', '/plan.old'];
  const asked: string[] = [];
  page.on('dialog', (dialog) => {
    const answer = answers[asked.length];
    asked.push(`${dialog.message()} ${dialog.defaultValue()}`);
    return answer ? dialog.accept(answer) : dialog.dismiss();
  });
  await Promise.all([page.waitForEvent('dialog'), press(page, 'Restore /plan')]);
  expect(await listed(page)).toEqual(['/plan']);
  await restore(page, '/plan');
  expect(asked).toEqual(
    ['/plan', '/plan', '/notes.txt'].map(
      (path) => `${path} exists. Restore this one as: ${path}.restored`,
    ),
  );
  expect(await cluster.ok('cat', '/plan.old', '/plan')).toBe('oldnew');
});

test('a user sees and restores only their own, and the administrator sees all', async () => {
  const [ann, bob] = [await cluster.user('ann'), await cluster.user('bob')];
  for (const fs of [ann, bob].map(fileSystemOf)) {
    await fs.writeFile('diary', 'private');
    await fs.rm('diary');
  }
  const [hers, all] = [await openTrash(ann.master.endpoint.token), await openTrash()];
  for (const page of [hers, all]) await see(page, '/user/ann/diary');
  expect(await listed(hers)).toEqual(['/user/ann/diary']);
  expect(await listed(all)).toEqual(['/user/bob/diary', '/user/ann/diary']);
  await behold(hers, 'trash-of-a-user');
  await restore(hers, '/user/ann/diary');
  await see(hers, 'Your trash is empty');
  expect(await fileSystemOf(ann).readFile('diary', 'utf8')).toBe('private');
});

test('a node whose disk is read-only is marked, with the reason', async () => {
  const node = new FaultyNode(cluster, 'faulty');
  onTestFinished(() => node.stop());
  node.start({});
  await node.becomes('live');
  await cluster.write('/twice', 'on both nodes', { replication: 2 });
  const page = await signIn(cluster);
  node.inflict({ readOnly: true });
  await see(page, 'faulty is read-only');
  const row = panel(page, 'Nodes').getByRole('row', { name: /faulty/ });
  expect(await row.getByTitle(/EROFS/).innerText()).toBe('read-only');
  await behold(page, 'cluster-read-only');
});
