import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test, vi } from 'vitest';
import { occupy } from '../../cluster/folder-lock.ts';
import { VersionedFile } from '../../protocol/durable-file.ts';
import { compiledPath } from '../../protocol/package.ts';

const dir = mkdtempSync(join(tmpdir(), 'hyrax-test-'));
afterAll(() => rmSync(dir, { recursive: true }));

/** What another process gets from a function of folder-lock.ts, or the code that it fails with. */
function elsewhere(call: string) {
  const script = `
    import { occupantOf, occupy } from ${JSON.stringify(compiledPath('cluster/folder-lock.js'))};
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
