import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { compiledPath } from '../../base/package.ts';
import { startNode } from '../support/cluster.ts';

const dir = mkdtempSync(join(tmpdir(), 'hyrax-test-'));
afterAll(() => rmSync(dir, { recursive: true }));
const tour = (...args: string[]) =>
  startNode([compiledPath('cli/tour/main.js'), ...args], { env: { TMPDIR: dir, INIT_CWD: dir } })
    .ended;

test('npm start survives a killed node, checks its counts, and leaves nothing behind', async () => {
  const { code, stdout } = await tour();
  expect(stdout).toMatch(
    /kill -9 (node-\d)[\s\S]*its output was lost with \1[\s\S]*All counts match[\s\S]*3 replicas again/,
  );
  expect([code, readdirSync(dir)]).toEqual([0, []]);
});

test("npm start takes the user's own file, and says if it is missing", async () => {
  writeFileSync(join(dir, 'mine.txt'), Buffer.from('café au lait\r\ncafé', 'latin1'));
  expect((await tour('mine.txt')).stdout).toMatch(
    /kill -9[\s\S]*café +2[\s\S]*3 different words, 4 in all/,
  );
  expect(await tour('other.txt')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('other.txt does not exist'),
  });
});
