import { createReadStream, readdirSync, statSync } from 'node:fs';
import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { IO_BYTES } from '../../protocol/limits.ts';
import { medianSeconds, syncedCopy } from '../harness/disk.ts';
import { digestOfBytes } from '../harness/evidence.ts';
import { GB, textFile, WARM_UP_SHARE } from '../harness/inputs.ts';
import { race } from '../harness/race.ts';
import type { Row } from '../harness/row.ts';
import { sharedStorage } from '../harness/storage.ts';
import { formatBytes } from '../report/figures.ts';

const REPLICAS = 3;
const DELETION = { pollMs: 250, patienceMs: 60_000 };

export const putGet: Row = {
  name: 'put-get',
  summary: 'store 1 GB with three replicas, and fetch it',
  async run(bench) {
    const bytes = GB * bench.scale;
    const put = `Put, ${formatBytes(bytes)}, ${REPLICAS} replicas`;
    const get = `Get, ${formatBytes(bytes)}`;
    const [sample, input] = [await textFile(bytes * WARM_UP_SHARE), await textFile(bytes)];
    const copy = join(bench.scope.folder(), 'copy');
    return race(bench, {
      targets: { hdfs: 0.8 },
      expected: await digestOf(input),
      async prepare(side) {
        const { client, daemons, folder, shell } = await sharedStorage(bench, side);
        const pids = [client.pid, ...daemons];
        await client.ask('put', sample, '/sample');
        await client.ask('get', '/sample', copy);
        await rm(copy);
        const before = bytesUnder(folder);
        return async (meter) => {
          await meter.time(put, { pids }, () => client.ask('put', input, '/large'));
          if (Math.round((bytesUnder(folder) - before) / bytes) < REPLICAS) {
            throw new Error(`${side} has not stored ${REPLICAS} replicas`);
          }
          // On a virtual machine, a file's first write to memory that has lain free can take longer
          // than the get itself. So each side's copy goes into memory that was just in use.
          await writeFile(copy, createReadStream(input, { highWaterMark: IO_BYTES }));
          await rm(copy);
          await meter.time(get, { pids }, () => client.ask('get', '/large', copy));
          await shell(bench.scope, 'rm', '-skipTrash', '/large').text();
          const digest = await digestOf(copy);
          await rm(copy);
          // Both sides delete in the background, which must not fall into the other's run.
          await shrunk(folder, before + bytes / 4);
          return digest;
        };
      },
      async floors() {
        const seconds = await medianSeconds(bench, (folder) => syncedCopy(input, folder));
        return { [put]: seconds, [get]: seconds };
      },
    });
  },
};

function digestOf(file: string): Promise<string> {
  return digestOfBytes(createReadStream(file, { highWaterMark: IO_BYTES }));
}

function bytesUnder(folder: string): number {
  return readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .map((name) => statSync(join(folder, name), { throwIfNoEntry: false })?.size ?? 0)
    .reduce((sum, size) => sum + size, 0);
}

async function shrunk(folder: string, bytes: number): Promise<void> {
  const endMs = performance.now() + DELETION.patienceMs;
  while (bytesUnder(folder) > bytes && performance.now() < endMs) await sleep(DELETION.pollMs);
}
