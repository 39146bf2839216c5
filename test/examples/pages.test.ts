// The commands and programs of the README and of the DataFrame page, run as they stand.
import { execFile } from 'node:child_process';
import {
  copyFileSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { PACKAGE_ROOT } from '../../base/package.ts';
import { DFS } from '../support/cluster.ts';
import { blocksOf } from './pages.ts';

/** Runs a page's blocks in order, and gives what each printed. Those of npm have tests of their own. */
async function printedBy(page: string) {
  const cwd = mkdtempSync(join(tmpdir(), 'hyrax-test-'));
  mkdirSync(join(cwd, 'bin'));
  symlinkSync(DFS, join(cwd, 'bin/dfs'));
  copyFileSync(join(PACKAGE_ROOT, 'LICENSE'), join(cwd, 'LICENSE'));
  const env = { PATH: `${join(cwd, 'bin')}:${process.env.PATH}`, DFS_HOME: join(cwd, 'home') };
  const run = async (script: string) =>
    (await promisify(execFile)('sh', ['-ec', script], { cwd, env })).stdout;
  onTestFinished(async () => {
    await run('dfs cluster stop');
    rmSync(cwd, { recursive: true });
  });
  const printed: string[] = [];
  for (const { language, text } of blocksOf(page)) {
    if (language === 'ts') writeFileSync(join(cwd, 'main.ts'), text);
    // The usual port may be taken by the developer's own cluster.
    const commands = text
      .replace(/^npm .*\n/gm, '')
      .replace('cluster start', 'cluster start --port 0');
    if (language === 'ts' || (language === 'sh' && commands))
      printed.push(await run(language === 'ts' ? 'dfs run main.ts' : commands));
  }
  return printed;
}

test("the README's commands and program work", async () => {
  const words = readFileSync(join(PACKAGE_ROOT, 'LICENSE'), 'utf8').split(/\s+/);
  const [cluster, program, sql] = await printedBy('README.md');
  expect(cluster).toContain(`\nthe\t${words.filter((word) => word === 'the').length}\n`);
  expect(cluster).toContain('is HEALTHY');
  expect(program).toMatch(/^\[\s+\[ 'or', \d+ \]/);
  expect(sql).toContain('|Oslo|5.5  |');
});

test('the DataFrame page prints what it says', async () => {
  const [sql, program] = await printedBy('docs/dataframes.md');
  expect(sql).toBe(blocksOf('docs/dataframes.md')[1].text);
  expect(program).toMatch(/\|Oslo\| {2}5\.5\|.*\[ \{ item: 'tea' \} \]/s);
});
