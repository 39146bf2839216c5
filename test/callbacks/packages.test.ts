import { mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { blobIdOf } from '../../base/disk/blobs.ts';
import { encodeArchive, thisPlatform } from '../../mapreduce/packages/archive.ts';
import { PackageCache } from '../../mapreduce/packages/cache.ts';
import { PackageInstaller } from '../../mapreduce/packages/installer.ts';
import { startProject } from './project.ts';

const { home, quietly, write } = await startProject();

function temporaryFolder() {
  const dir = mkdtempSync(join(tmpdir(), 'hyrax-test-'));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  return dir;
}

test('a node keeps a package for later programs, and fetches it again if it is damaged or changed', async () => {
  const program = `import words from 'words'; await show(sc.range(1).map(() => words.all()));`;
  const cache = join(home, 'node-1/packages');
  const inodes = () =>
    readdirSync(cache).map((name) => statSync(join(cache, name), { bigint: true }).birthtimeNs);
  expect(await quietly(program)).toBe('own');
  const first = inodes();
  expect(first).toHaveLength(1);
  expect(await quietly(program)).toBe('own');
  expect(inodes()).toEqual(first);

  writeFileSync(join(cache, readdirSync(cache)[0]), 'damaged');
  expect(await quietly(program)).toBe('own');
  expect(inodes()).not.toEqual(first);
  write({ 'node_modules/words/words.txt': 'new' });
  expect(await quietly(program)).toBe('new');
});

test('a package that only a compiler can load works, and so does one that a local module imports', async () => {
  write({
    'node_modules/loose/package.json': '{ "name": "loose", "type": "module", "main": "main.js" }',
    'node_modules/loose/main.js': `export { two } from './two';`,
    'node_modules/loose/two.js': 'export const two = () => 2;',
    'local.ts': `import { format } from 'money'; export const one = (): string => format(1);`,
  });
  const program = `import { two } from 'loose';
    await show(sc.range(1).mapAsync(async () => two() + (await import('./local.ts')).one()));`;
  expect(await quietly(program, { extension: 'mts' })).toBe('21.00');
});

test('the cache keeps archives alone, and drops the least recently used beyond its size', async () => {
  const dir = temporaryFolder();
  const cache = new PackageCache(join(dir, 'cache'), 2500);
  async function offer(bytes: Buffer) {
    const id = blobIdOf(bytes);
    writeFileSync(join(dir, id), bytes);
    await cache.keep(join(dir, id), id);
    // File times are coarse.
    await new Promise((resolve) => setTimeout(resolve, 20));
    return id;
  }
  const archive = (name: string) => encodeArchive([[name, false, Buffer.alloc(1000)]]);
  const [a, b] = [await offer(archive('a')), await offer(archive('b'))];
  expect(await cache.copyTo(join(dir, 'copy'), a)).toBe(true);
  await offer(Buffer.from('a broadcast value'));
  const c = await offer(archive('c'));
  expect(readdirSync(join(dir, 'cache')).sort()).toEqual([a, c].sort());
  expect(await cache.copyTo(join(dir, 'copy'), b)).toBe(false);
});

test('an addon for another platform is named, with both platforms', async () => {
  const dir = temporaryFolder();
  writeFileSync(
    join(dir, 'archive'),
    encodeArchive([['addon.node', false, Buffer.from('Mach-O')]]),
  );
  const installer = new PackageInstaller(join(dir, 'packages'), (id) => join(dir, id));
  const builtFor = 'darwin-arm64 and Node 22 (ABI 127)';
  const path = 'key/node_modules/fast';
  installer.install([{ path, name: 'fast', archive: 'archive', dependencies: [], builtFor }]);
  const error = await installer.load(`${path}/addon.node`, 'require').catch((error) => error);
  expect(installer.explain(error)).toContain(
    `fast was installed for ${builtFor}, and this node has ${thisPlatform()}`,
  );
  expect(installer.explain(new TypeError('x is not a function'))).toBeUndefined();
});
