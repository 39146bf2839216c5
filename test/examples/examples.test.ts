import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import sharp from 'sharp';
import { afterAll, describe, expect, test } from 'vitest';
import { PACKAGE_ROOT } from '../../base/package.ts';
import { TestCluster } from '../support/cluster.ts';
import { tutorialBlocks } from './pages.ts';

const cluster = await TestCluster.start({ nodes: 1, replication: 1, slots: 2 });
afterAll(() => cluster.stop());

const example = (name: string) => join(PACKAGE_ROOT, 'examples', name);

async function run(script: string, ...args: string[]) {
  const { code, stdout, stderr } = await cluster.dfs(['run', script, ...args]);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  return stdout.trimEnd().split('\n');
}

const CHECKS: Record<string, (script: string) => Promise<void>> = {
  async 'top-words.ts'(script) {
    await cluster.write('/fish.txt', '\ufefffish  one fish\r\ntwo fish two\r\n', { chunkSize: 8 });
    expect(await run(script, '/fish.txt', '2')).toEqual(['fish\t3', 'two\t2']);
  },

  async 'inverted-index.ts'(script) {
    await cluster.write('/documents/c.txt', 'The whale,\nthe\tWHALE! 1851');
    await cluster.write('/documents/b.txt', 'A ship and a whale');
    await cluster.write('/documents/a.txt', 'Whale of the café');
    await cluster.write('/stop.txt', 'the\na\nand\nof\n');
    await run(script, '/documents', '/stop.txt', '/search');
    expect(await cluster.lines('/search/corpus')).toEqual([
      'a.txt\tWhale of the café',
      'b.txt\tA ship and a whale',
      'c.txt\tThe whale, the WHALE! 1851',
    ]);
    expect(await cluster.lines('/search/index')).toEqual([
      'café\ta.txt:1',
      'ship\tb.txt:1',
      'whale\tc.txt:2 a.txt:1 b.txt:1',
    ]);
  },

  async 'most-rated-films.ts'(script) {
    const ratings = [7, 2, 7, 9, 2, 7].map((film, user) => `${user}\t${film}\t4\t881250949\n`);
    cluster.localFile('ratings', ratings.join(''));
    cluster.localFile(
      'titles',
      Buffer.from('2|Dune|1984\n7|Café Noir|1996\n8|Unseen|\n', 'latin1'),
    );
    expect(await run(script, 'file:ratings', 'file:titles')).toEqual([
      '3\tCafé Noir',
      '2\tDune',
      '1\tfilm 9',
    ]);
  },

  async 'averages.ts'(script) {
    expect(await run(script)).toEqual(['play\t3', 'sleep\t7', 'work\t4.5']);
  },

  async 'join.ts'(script) {
    expect(await run(script)).toEqual(['Ada\t12', 'Edsger\t0', 'Grace\t35']);
  },

  async 'pagerank.ts'(script) {
    await cluster.write('/links.txt', 'a b\na c\na c\nb c\n\nc a\nd c\n');
    // After one round a, b, c and d have 1, 0.575, 2.275 and 0.15; after two, 2.08375, 0.575, 1.19125 and 0.15.
    const ranks = (await run(script, '/links.txt', '3')).map((line) => line.split('\t'));
    expect(ranks.map(([page, rank]) => [page, Number(rank)])).toEqual([
      ['c', expect.closeTo(0.15 + 0.85 * (2.08375 / 2 + 0.575 + 0.15), 3)],
      ['a', expect.closeTo(0.15 + 0.85 * 1.19125, 3)],
      ['b', expect.closeTo(0.15 + 0.85 * (2.08375 / 2), 3)],
      ['d', 0.15],
    ]);
  },

  async 'enrich.ts'(script) {
    const asked: string[] = [];
    const service = createServer(({ url = '' }, response) => {
      const isFirstAsking = !asked.includes(url);
      asked.push(url);
      if (url === '/customers/gone') response.statusCode = 404;
      if (url === '/customers/busy' && isFirstAsking) response.statusCode = 503;
      response.end(JSON.stringify({ from: url }));
    });
    await once(service.listen(0, '127.0.0.1'), 'listening');
    try {
      const orders = ['busy', 'a/1', 'gone'].map((customerId) => JSON.stringify({ customerId }));
      await cluster.write('/orders.jsonl', orders.join('\n'));
      const { port } = service.address() as AddressInfo;
      await run(script, '/orders.jsonl', `http://127.0.0.1:${port}`, '/enriched');
    } finally {
      service.close();
    }
    expect((await cluster.lines('/enriched')).map((line) => JSON.parse(line))).toEqual([
      { customerId: 'busy', customer: { from: '/customers/busy' } },
      { customerId: 'a/1', customer: { from: '/customers/a%2F1' } },
      { customerId: 'gone', customer: null },
    ]);
    expect(asked).toHaveLength(4);
  },

  async 'thumbnails.ts'(script) {
    const blank = (width: number, height: number) =>
      sharp({ create: { width, height, channels: 3, background: 'teal' } });
    await cluster.write('/images/notes.txt', 'no image');
    await cluster.write('/images/tall.png', await blank(200, 400).png().toBuffer());
    await cluster.write('/images/wide.jpg', await blank(640, 480).jpeg().toBuffer());
    const folder = join(cluster.dir, 'thumbnails');
    expect(await run(script, '/images', folder)).toEqual([
      expect.stringMatching(/^\/images\/notes\.txt\t.*unsupported image format/),
      '/images/tall.png\tok',
      '/images/wide.jpg\tok',
    ]);
    const made = readdirSync(folder).map((name) => sharp(join(folder, name)).metadata());
    expect(await Promise.all(made)).toMatchObject([
      { format: 'webp', width: 64, height: 128 },
      { format: 'webp', width: 128, height: 96 },
    ]);
  },

  async 'anagrams.ts'(script) {
    await cluster.write('/words.txt', 'Listen, it is silent on\nno silent lemon melon night');
    await cluster.ok(
      'job',
      'submit',
      script,
      '--input',
      '/words.txt',
      '--output',
      '/anagrams',
      '--param',
      'shortest=3',
    );
    expect(await cluster.lines('/anagrams')).toEqual([
      'eilnst\tlisten silent',
      'elmno\tlemon melon',
    ]);
  },
};

describe.concurrent('examples', () => {
  test.each(readdirSync(example('.')))('%s', (name) => CHECKS[name](example(name)));

  test.each([
    ['enrich.ts', ['/orders.jsonl']],
    ['inverted-index.ts', ['/documents', '/stop.txt']],
    ['most-rated-films.ts', ['/ratings']],
    ['pagerank.ts', ['/links.txt', 'many']],
    ['thumbnails.ts', ['/images']],
    ['top-words.ts', []],
  ])('%s shows its usage, given %j', async (name, args) => {
    expect(await cluster.dfs(['run', example(name), ...args])).toMatchObject({
      code: 255,
      stderr: expect.stringContaining(`Usage: dfs run ${name}`),
    });
  });
});

test.concurrent('the tutorial, as one program, prints what it says', async () => {
  const printed = await run(cluster.localFile('main.ts', tutorialBlocks('ts')));
  expect(printed.join('\n')).toBe(tutorialBlocks('text').trimEnd());
});
