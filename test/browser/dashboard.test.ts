// One cluster, and one story from an empty dashboard on.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { zipfText } from '../../cli/tour/zipf-text.ts';
import { KiB } from '../../protocol/limits.ts';
import { ended, GATED_WORD_COUNT, Gate, statusWhen, wordCountOf } from '../jobs/files.ts';
import { TestCluster, until } from '../support/cluster.ts';
import { behold, follow, openPage, panel, press, see, signIn } from './browser.ts';

const BOOK = `${Buffer.concat([...zipfText({ bytes: 1000 * KiB, vocabulary: 3000, seed: 3 })])}HOLD\n`;
const MARKUP = '<img src=x onerror="document.title=1"><script>document.title=1</script>';

let cluster: TestCluster;
beforeAll(async () => {
  cluster = await TestCluster.start({ nodes: 4, chunkSize: 64 * KiB, deadAfterMs: 5000 });
  cluster.localFile('count.js', GATED_WORD_COUNT);
});
afterAll(() => cluster.stop());

async function submit(file: string, input: string, output: string, ...flags: string[]) {
  const args = ['job', 'submit', file, '--input', input, '--output', output, '--detach'];
  return Number(await cluster.ok(...args, ...flags));
}

test('a link signs in once, and an empty cluster says what to do next', async () => {
  const link = (await cluster.ok('ui')).trim();
  const page = await openPage(link);
  await see(page, 'All is well');
  await see(page, 'Nothing is stored yet');
  expect(page.url()).not.toContain('code=');
  expect(await page.evaluate('JSON.stringify(localStorage)')).not.toContain(
    cluster.local.endpoint.token,
  );
  await behold(page, 'cluster-empty');
  await follow(page, 'Jobs');
  await see(page, 'No job has run yet');
  await behold(page, 'jobs-empty');
  await follow(page, 'Files');
  await follow(page, 'Your home folder');
  await see(page, 'This folder is empty');
  await behold(page, 'folder-empty');
  await page.reload();
  await see(page, 'This folder is empty');
  await press(page, 'Sign out');
  await see(page, 'Sign in to Hyrax');
  await page.reload();
  await see(page, 'Sign in to Hyrax');

  const second = await openPage(link);
  await see(second, 'This link has been used');
  await behold(second, 'sign-in');
});

test('a file is uploaded, previewed and downloaded, and replaced only when asked', async () => {
  await cluster.ok('mkdir', '/books');
  const page = await signIn(cluster);
  await follow(page, 'Files');
  await follow(page, 'books');
  await see(page, 'This folder is empty');
  const choose = async (text: string) => {
    const [chooser] = await Promise.all([page.waitForEvent('filechooser'), press(page, 'Upload')]);
    await chooser.setFiles({ name: 'moby.txt', mimeType: 'text/plain', buffer: Buffer.from(text) });
  };
  await choose('a first draft');
  await see(page, 'is stored');
  await choose(BOOK);
  await see(page, 'is here already');
  expect(String(await cluster.read('/books/moby.txt'))).toBe('a first draft');
  await page.getByRole('link', { name: 'moby.txt' }).waitFor();
  await behold(page, 'folder');
  await press(page, 'Replace');
  await until(
    'it is replaced',
    async () => String(await cluster.read('/books/moby.txt').catch(() => '')) === BOOK,
  );

  await follow(page, 'moby.txt');
  await see(page, BOOK.slice(0, 30));
  const chunks = await cluster.chunksOf('/books/moby.txt');
  const holders = await panel(page, 'Chunks').locator('tbody td.wide').allInnerTexts();
  expect(holders.map((text) => text.match(/node-\d/g))).toEqual(chunks.map(({ nodes }) => nodes));
  await behold(page, 'file');
  const [download] = await Promise.all([page.waitForEvent('download'), press(page, 'Download')]);
  expect(download.suggestedFilename()).toBe('moby.txt');
  expect(readFileSync(await download.path(), 'utf8')).toBe(BOOK);
});

test('a node is killed in mid-job, and the rerun and the repair are seen', async () => {
  const page = await signIn(cluster);
  const mapGate = new Gate(cluster);
  const id = await submit(
    'count.js',
    '/books',
    '/counts',
    '--reducers',
    '3',
    '--param',
    `mapGate=${mapGate.dir}`,
  );
  const [{ nodePid }] = await mapGate.reachedBy(1);
  const victim = (await cluster.nodes()).find(({ pid }) => pid === nodePid)?.id;
  // With repair held, the damage stays in view.
  await cluster.ok('safemode', 'enter');
  await press(page, `Kill ${victim}`);
  await see(page, new RegExp(`${victim} is (suspect|dead), \\d+ chunks are under-replicated`));
  await page.locator('.column.underReplicated').first().waitFor();
  await behold(page, 'cluster-suspect');
  await cluster.ok('safemode', 'leave');
  await see(page, /Copied chunk \d+ of \/books\/moby.txt from node-\d to node-\d/);
  await page.locator('.column .mark.copied').first().waitFor();
  await see(page, 'Every chunk has all its replicas again');
  await behold(page, 'cluster-repaired');

  await follow(page, new RegExp(`^Job ${id} runs map task \\d+ again`));
  await page.getByRole('button', { name: 'Kill job' }).waitFor();
  await behold(page, 'job-running');
  mapGate.open();
  await see(page, 'Its output is in');
  const { counters } = await ended(cluster, id);
  expect(counters.rerunTasks).toBeGreaterThan(0);
  expect(await page.locator('.track .bar.rerun').count()).toBe(counters.rerunTasks);
  await page.locator('.track .bar.failed').first().focus();
  await see(page, new RegExp(`on ${victim}.* was lost with its node`));
  expect(await panel(page, 'Counters').innerText()).toContain(
    (BOOK.split('\n').length - 1).toLocaleString('en-US'),
  );
  expect((await cluster.lines('/counts')).sort()).toEqual(wordCountOf(BOOK));
  await behold(page, 'job');

  await follow(page, 'Cluster');
  await press(page, `Restart ${victim}`);
  await see(page, 'All is well');
  await cluster.settled();
});

test('by keyboard alone, a chunk is chosen and corrupted, and it stands out until it is mended', async () => {
  const page = await signIn(cluster);
  await cluster.ok('safemode', 'enter');
  const focused = () =>
    page.evaluate<string | null>("document.activeElement.getAttribute('aria-label')");
  await until('Tab reaches the map', async () => {
    await page.keyboard.press('Tab');
    return (await focused())?.startsWith('Chunk 0 of /books/moby.txt');
  });
  await page.keyboard.press('ArrowRight');
  await page.keyboard.press('ArrowRight');
  await page.getByRole('link', { name: 'Chunk 2 of /books/moby.txt' }).waitFor();
  for (const key of ['Tab', 'Tab']) await page.keyboard.press(key);
  expect(await focused()).toBe('Corrupt a replica: Chunk 2 of /books/moby.txt');
  await page.keyboard.press('Enter');
  await see(page, /found its replica of chunk 2 of \/books\/moby.txt corrupt/);
  await page
    .getByRole('button', { name: /^Chunk 2 .*under-replicated.*node-\d \(corrupt\)/ })
    .waitFor();
  await behold(page, 'cluster-corrupt');
  await cluster.ok('safemode', 'leave');
  await see(page, 'All is well');
  expect(String(await cluster.read('/books/moby.txt'))).toBe(BOOK);
});

test("a program's stages show its lines, and its skew", async () => {
  const program = `import { connect } from 'hyrax';
    const sc = await connect();
    const words = sc.textFile('/books').flatMap((line) => line.split(' '));
    const counts = words.map((word) => [word, 1]).reduceByKey((a, b) => a + b, 4);
    const numbers = sc.range(80_000, 4).map((n) => [n < 20_000 ? 'te' + n : 'te', n]).filter(([, n]) => n < 20_050);
    await counts.join(numbers, 4).count();
    await sc.close();`;
  await cluster.ok('run', cluster.localFile('top.ts', program));
  const page = await signIn(cluster);
  await follow(page, 'Jobs');
  await follow(page, 'count at top.ts:6');
  await see(page, 'top.ts:3');
  expect(await panel(page, 'Stages').locator('.step').allTextContents()).toEqual(
    expect.arrayContaining([
      "textFile('/books') top.ts:3",
      "flatMap((line) => line.split(' ')) top.ts:3",
      'join(numbers, 4) top.ts:6',
    ]),
  );
  const headings = await panel(page, 'Stages').locator('h3').allTextContents();
  expect(headings.map((heading) => /Stage (\d+)/.exec(heading)?.[1])).toEqual(['1', '2', '3']);
  expect(headings[2]).toContain('after stage 1 and 2');
  expect(await panel(page, 'Skew').innerText()).toMatch(/task 0 wrote/);
  await behold(page, 'job-program');
});

test('an error comes first; names, contents and logs stay text; a job can be killed', async () => {
  const name = MARKUP.replaceAll('/', '');
  await cluster.write(`/odd/${name}.html`, `${MARKUP}\n`);
  const failing = `import { defineJob } from 'hyrax';
    export default defineJob({ map(line) { console.log(line); throw new TypeError(line); } });`;
  const id = await submit(cluster.localFile('clicks.js', failing), '/odd', '/never');
  const page = await signIn(cluster);
  await follow(page, new RegExp(`^Job ${id} \\(clicks.js\\) failed`));
  const error = page.locator('main > .heading + .notice');
  expect(await error.innerText()).toContain(`TypeError: ${MARKUP}`);
  expect(await error.innerText()).toContain('at map (clicks.js:2:');
  expect(await panel(page, 'Log').innerText()).toContain(MARKUP);
  expect(await page.locator('main img, main script').count()).toBe(0);
  await behold(page, 'job-failed');
  for (const link of ['Files', 'odd', `${name}.html`]) await follow(page, link);
  await panel(page, 'Preview').getByText(MARKUP).waitFor();
  expect(await page.locator('main img, main script').count()).toBe(0);
  const [download] = await Promise.all([page.waitForEvent('download'), press(page, 'Download')]);
  expect(readFileSync(await download.path(), 'utf8')).toBe(`${MARKUP}\n`);
  expect(await page.title()).toBe('Files · Hyrax');

  const held = await submit(
    'count.js',
    '/books',
    '/held',
    '--param',
    `mapGate=${new Gate(cluster).dir}`,
  );
  await statusWhen(cluster, held, 'it runs', ({ stages }) => stages[0]?.done);
  await follow(page, 'Jobs');
  await see(page, 'running');
  await behold(page, 'jobs');
  await follow(page, 'count.js');
  page.once('dialog', (dialog) => dialog.accept());
  await press(page, 'Kill job');
  await see(page, /^It was killed by/);
  expect((await ended(cluster, held)).state).toBe('killed');
});

test("a user sees no buttons to break things, and no one else's files or jobs", async () => {
  await cluster.ok('chmod', '700', '/books');
  const ann = await cluster.user('ann', { jobs: true });
  const page = await signIn(cluster, ann.master.endpoint.token);
  expect(await page.locator('main').innerHTML()).not.toMatch(/moby|Job \d|Restart|Add a node/);
  await follow(page, 'Jobs');
  await see(page, 'No job has run yet');
  for (const link of ['Files', 'books']) await follow(page, link);
  await see(page, 'ann may not read it');
  const [{ id }] = await cluster.client.admin('listTokens', {});
  await cluster.client.admin('revokeToken', { id });
  await see(page, 'Sign in to Hyrax');
});

test('nodes are added, paused and resumed; a lost master is told of, and found again', async () => {
  const page = await signIn(cluster);
  await press(page, 'Add a node');
  await see(page, '5 of 5');
  await press(page, 'Pause node-5');
  await see(page, 'node-5 is suspect: it has been silent');
  await press(page, 'Resume node-5');
  await see(page, '5 of 5');

  await cluster.local.kill('master');
  await see(page, 'The master does not answer');
  await behold(page, 'cluster-lost');
  await cluster.local.restart('master');
  await page.getByText('The master does not answer').waitFor({ state: 'detached' });
  await see(page, 'All is well');

  const background = () =>
    page.evaluate('getComputedStyle(document.documentElement).backgroundColor');
  const light = await background();
  await press(page, 'Switch to the dark theme');
  await page.reload();
  await page.getByRole('button', { name: 'Switch to the light theme' }).waitFor();
  expect(await background()).not.toBe(light);
});
