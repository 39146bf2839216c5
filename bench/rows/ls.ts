import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { KiB } from '../../protocol/limits.ts';
import { medianSeconds } from '../harness/disk.ts';
import { Program } from '../harness/program.ts';
import { race } from '../harness/race.ts';
import type { Row } from '../harness/row.ts';
import { sharedStorage } from '../harness/storage.ts';

const WORK = 'dfs ls as a whole process';
const NAMES = Array.from({ length: 20 }, (_, index) => String(index)).sort();

export const ls: Row = {
  name: 'ls',
  summary: "dfs ls beside Hadoop's shell, from start to exit",
  run: (bench) =>
    race(bench, {
      targets: { hdfs: 5 },
      expected: NAMES.map((name) => `${KiB} /listed/0/${name}`).join(),
      async prepare(side) {
        const { client, shell } = await sharedStorage(bench, side);
        const list = (): Program => shell(bench.scope, 'ls', '/listed/0');
        await client.ask('create', '/listed', NAMES.length, 1);
        await list().text();
        return async (meter) => {
          const listing = await meter.time(WORK, {}, (memory) => {
            const program = list();
            memory.add(program.pid);
            return program.text();
          });
          return sizesAndPaths(listing);
        };
      },
      async floors() {
        const folder = bench.scope.folder();
        for (const name of NAMES) writeFileSync(join(folder, name), Buffer.alloc(KiB));
        const list = (): Promise<string> =>
          new Program(bench.scope, { name: 'ls', argv: ['ls', '-l', folder] }).text();
        return { [WORK]: await medianSeconds(bench, list) };
      },
    }),
};

function sizesAndPaths(listing: string): string {
  const [, ...entries] = listing.trimEnd().split('\n');
  return entries
    .map((entry) => entry.split(/ +/))
    .map((columns) => `${columns[4]} ${columns[7]}`)
    .join();
}
