// Clients that make random calls, on the hosts beside all three masters.
import { setTimeout as sleep } from 'node:timers/promises';
import { seededRandom } from '../../mapreduce/plan/random.ts';
import { SIDES } from './cluster.ts';
import type { History } from './history.ts';
import type { Operation } from './operations.ts';

export const FOLDERS = 4;
/** A reader then asks again, or a leader that is cut off would get no read after its successor's writes. */
const READER_PATIENCE_MS = 700;
const PAUSE_MS = 20;
const READS = ['stat', 'list', 'read'] as const;
const ALL = ['write', 'write', 'write', 'rename', 'rename', 'remove', ...READS] as const;

/** Each side has two clients that do everything, and one that only reads. Ends when all calls have. */
export async function runClients(history: History, seed: number, stop: AbortSignal): Promise<void> {
  let lastValue = 0;
  const run = async (side: number, client: number, isReader: boolean): Promise<void> => {
    const random = seededRandom(seed, client + 1);
    const below = (limit: number): number => Math.floor(random() * limit);
    const kinds = isReader ? READS : ALL;
    const calls: Promise<unknown>[] = [];
    while (!stop.aborted) {
      const kind = kinds[below(kinds.length)];
      const place = { folder: below(FOLDERS), name: below(2) };
      const overwrite = random() < 0.5;
      let operation: Operation;
      if (kind === 'write') operation = { kind, ...place, overwrite, value: ++lastValue };
      else if (kind === 'rename') operation = { kind, ...place, overwrite };
      else operation = { kind, ...place };
      const call = history.call(side, client, operation);
      calls.push(call);
      await (isReader ? Promise.race([call, sleep(READER_PATIENCE_MS)]) : call);
      await sleep(random() * PAUSE_MS);
    }
    await Promise.all(calls);
  };
  await Promise.all(
    SIDES.flatMap((side) => [0, 1, 2].map((at) => run(side, 3 * side + at, at === 2))),
  );
}
