// Getting the records of a job's last stage back to the driver.
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { mapConcurrently } from '../../../base/concurrency.ts';
import { formatSize } from '../../../base/units.ts';
import { HyraxError, messageOf } from '../../../protocol/errors.ts';
import type { JobResult } from '../../../protocol/jobs.ts';
import { MiB } from '../../../protocol/limits.ts';
import type { PhysicalPlan } from '../../plan/builder.ts';
import type { Operation } from '../../plan/nodes.ts';
import { type FetchDestination, fetchRuns } from '../../shuffle/fetch.ts';
import { valueAt } from '../../shuffle/groups.ts';
import { readRecords, runIn } from '../../shuffle/record-list.ts';
import { type Run, RunCursor } from '../../shuffle/runs.ts';
import { outputName } from '../../worker/scratch.ts';
import type { Call } from '../planning/call.ts';
import { LostResult } from '../session/session.ts';

/** As encoded, and eight bytes for each record. Decoded, it can be five times as large. */
const MAX_COLLECT_BYTES = 256 * MiB;
/** A partition that is iterated over waits on the driver's disk if it is larger than this. */
const STREAMED_IN_MEMORY_BYTES = 16 * MiB;

async function runOfOutput(
  { outputs, fetchTicket }: JobResult,
  index: number,
  destination: FetchDestination,
): Promise<Run> {
  const { output, node, attempt } = outputs[index];
  if (output.kind === 'inline') return runIn(Buffer.from(output.frames, 'base64'));
  const blame = (cause: unknown): Error =>
    new LostResult(
      `a result could not be fetched from ${node.id}: ${messageOf(cause)}. If the node is running, see --advertise`,
    );
  const wanted = { attempt, name: outputName(), buckets: 1, from: 0, to: 1 };
  const [run] = await fetchRuns({ url: node.url, ticket: fetchTicket, blame }, wanted, destination);
  return run;
}

/** All the records of a plan node, in order, after the operations if any are given. */
export function collectRecords(
  { session, label, builder }: Call,
  input: PhysicalPlan,
  ...operations: Operation[]
): Promise<unknown[]> {
  let last = input;
  for (const operation of operations) last = builder.add(operation, [last]);
  const sink = { kind: 'result', limitBytes: MAX_COLLECT_BYTES } as const;
  return session.run({ name: label, last, sink }, async (result) => {
    if (result.outputs.reduce((total, { bytes }) => total + bytes, 0) > MAX_COLLECT_BYTES) {
      throw new HyraxError(
        'ELIMIT',
        `${label} would bring more than ${formatSize(MAX_COLLECT_BYTES)} to the driver. ` +
          'Read the records one at a time with `for await (const record of rdd)`, or write them out with saveAsTextFile',
      );
    }
    const inMemory = { fitsInMemory: () => true, tempPath: () => '' };
    const runs = await mapConcurrently(result.outputs, 4, (_, index) =>
      runOfOutput(result, index, inMemory),
    );
    const records: unknown[] = [];
    for (const run of runs)
      readRecords(run, session.shipping.codec, (record) => records.push(record));
    return records;
  });
}

/** The records of a node with one partition, of any size. It is fetched whole before the first. */
export async function* streamRecords(
  { session, label }: Call,
  last: PhysicalPlan,
): AsyncGenerator<unknown> {
  const dir = await mkdtemp(join(tmpdir(), 'hyrax-result-'));
  let cursor: RunCursor | undefined;
  try {
    let tries = 0;
    const destination: FetchDestination = {
      fitsInMemory: (bytes) => bytes <= STREAMED_IN_MEMORY_BYTES,
      tempPath: () => join(dir, String(++tries)),
    };
    const run = await session.run(
      { name: label, last, sink: { kind: 'result' } },
      async (result) => {
        const fetched = await runOfOutput(result, 0, destination);
        // Damage is found now, while the job can still run again without a record being repeated.
        const check = new RunCursor(fetched);
        while (check.next()) {}
        return fetched;
      },
    );
    cursor = new RunCursor(run);
    while (cursor.next()) yield valueAt(cursor, session.shipping.codec);
  } finally {
    cursor?.close();
    await rm(dir, { recursive: true, force: true });
  }
}
