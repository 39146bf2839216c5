import { statfsSync } from 'node:fs';
import { statfs } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { expect, test, vi } from 'vitest';
import { realDisk } from '../../datanode/disk.ts';
import { MiB } from '../../protocol/limits.ts';

vi.mock('node:fs/promises', { spy: true });

const real = statfsSync(tmpdir());

test.each([
  ['gives', 512, 512],
  ['does not give', undefined, real.bsize],
])("a disk's space is counted in fragments, if Node %s their size", async (_, frsize, unit) => {
  // As on virtiofs, whose best size for a transfer is 1 MiB.
  const stats = { ...real, bsize: MiB, frsize };
  vi.mocked(statfs).mockResolvedValueOnce(stats);
  expect(await realDisk.space(tmpdir())).toEqual({
    capacityBytes: real.blocks * unit,
    freeBytes: real.bavail * unit,
  });
});
