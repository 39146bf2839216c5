import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test, vi } from 'vitest';
import { VersionedFile } from '../../base/disk/durable-file.ts';
import { compiledPath } from '../../base/package.ts';
import { occupy } from '../../cluster/folder-lock.ts';

const dir = mkdtempSync(join(tmpdir(), 'hyrax-test-'));
afterAll(() => rmSync(dir, { recursive: true }));

/** What another process gets from a call, or the code that it fails with. */
function elsewhere(call: string) {
  const script = `
    import { occupantOf, occupy } from ${JSON.stringify(compiledPath('cluster/folder-lock.js'))};
    import { prepareFolder } from ${JSON.stringify(compiledPath('cluster/server/folder.js'))};
    const unprivileged = () => process.getuid() === 0 && process.setuid(65534);
    const dir = ${JSON.stringify(dir)};
    try { console.log(String(${call})); } catch (error) { console.log(error.code); }`;
  return String(execFileSync(process.execPath, ['--input-type=module', '-e', script])).trim();
}

test('while a folder is being taken, a rival is refused and the old pid is given to nobody', () => {
  elsewhere("occupy(dir, '')");
  const look = () => [elsewhere('occupantOf(dir)?.pid'), elsewhere("occupy(dir, '')")];
  const { write } = VersionedFile.prototype;
  let meanwhile: string[] = [];
  vi.spyOn(VersionedFile.prototype, 'write').mockImplementationOnce(function (content) {
    meanwhile = look();
    write.call(this, content);
  });
  occupy(dir, '');
  expect(meanwhile).toEqual(['undefined', 'EEXIST']);
  expect(look()).toEqual([String(process.pid), 'EEXIST']);
});

test('a server refuses a folder, or a database in it, that its account cannot write to', () => {
  for (const name of ['open', 'shut', 'restored']) mkdirSync(join(dir, name));
  writeFileSync(join(dir, 'restored/namenode.db'), '', { mode: 0o444 });
  for (const [name, mode] of Object.entries({
    '.': 0o755,
    open: 0o777,
    shut: 0o555,
    restored: 0o777,
  }))
    chmodSync(join(dir, name), mode);
  const outcomes = ['open/new', 'shut', 'shut/new', 'restored'].map((name) =>
    elsewhere(`(unprivileged(), prepareFolder(dir + '/${name}', 'master'))`),
  );
  expect(outcomes).toEqual(['undefined', 'EACCES', 'EACCES', 'EACCES']);
});
