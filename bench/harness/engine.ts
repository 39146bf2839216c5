import { startHyraxEngine } from '../hyrax/engine.ts';
import { callbacksAlone } from '../hyrax/floor.ts';
import { startSpark } from '../peers/spark.ts';
import type { Evidence } from './evidence.ts';
import { WARM_UP_SHARE } from './inputs.ts';
import type { Program } from './program.ts';
import { race } from './race.ts';
import type { Bench, Result } from './row.ts';
import type { Scope } from './scope.ts';

export type EnginePeer = 'spark' | 'pyspark';

/** A long-lived driver, and the storage that its jobs read and write. */
export interface Engine {
  driver: Program;
  pids: number[];
  /** Where jobs should write. */
  output: string;
  /** Returns the path by which jobs read this local file. */
  store(file: string): Promise<string>;
  /** The output's parts, in order. It is removed once they have been read. */
  takeOutput(): AsyncIterable<Buffer>;
}

export function startEngine(scope: Scope, side: EnginePeer | 'hyrax'): Promise<Engine> {
  return side === 'hyrax' ? startHyraxEngine(scope) : startSpark(scope, side);
}

interface Job<Peer extends EnginePeer> {
  work: string;
  /** Its name in every side's driver. */
  program: string;
  targets: Record<Peer, number>;
  /** A local file with that share of the full size. */
  input(share: number): Promise<string>;
  summarize(output: AsyncIterable<Buffer>): Promise<Evidence>;
}

/** Races a job that reads one file and saves text, on warm engines. */
export async function raceJob<Peer extends EnginePeer>(
  bench: Bench,
  { work, program, targets, input, summarize }: Job<Peer>,
): Promise<Result[]> {
  const sample = await input(bench.scale * WARM_UP_SHARE);
  const whole = await input(bench.scale);
  return race(bench, {
    targets,
    async prepare(side) {
      const { driver, pids, output, store, takeOutput } = await startEngine(bench.scope, side);
      const path = await store(whole);
      await driver.ask(program, await store(sample), output);
      await summarize(takeOutput());
      return async (meter) => {
        await meter.time(work, { pids }, () => driver.ask(program, path, output));
        return summarize(takeOutput());
      };
    },
    floors: async () => ({ [work]: await callbacksAlone(bench.scope, program, whole) }),
  });
}
