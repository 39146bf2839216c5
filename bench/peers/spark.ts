import { execFileSync } from 'node:child_process';
import { createReadStream } from 'node:fs';
import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { IO_BYTES } from '../../protocol/limits.ts';
import type { Engine, EnginePeer } from '../harness/engine.ts';
import { type Command, Program } from '../harness/program.ts';
import { SIDE_NAMES } from '../harness/row.ts';
import type { Scope } from '../harness/scope.ts';
import { compileJava, PEERS_DIR } from './java.ts';
import { pythonBin } from './python.ts';

const PROGRAMS = {
  driver: { spark: 'Driver', pyspark: 'driver.py' },
  'top-words': { spark: 'TopWords', pyspark: 'top_words.py' },
};

export async function sparkCommand(
  scope: Scope,
  side: EnginePeer,
  program: keyof typeof PROGRAMS,
): Promise<Command> {
  const python = join(pythonBin(), 'python');
  const home = execFileSync(
    python,
    ['-c', 'from importlib.util import find_spec; print(find_spec("pyspark").origin)'],
    { encoding: 'utf8' },
  ).replace(/\/__init__\.py\s*$/, '');
  const folder = scope.folder();
  const entry = PROGRAMS[program][side];
  const argv =
    side === 'pyspark'
      ? [python, '-B', join(PEERS_DIR, 'pyspark', entry)]
      : [
          join(home, 'bin/spark-submit'),
          '--class',
          entry,
          await compileJava('spark', join(home, 'jars')),
        ];
  const env = {
    SPARK_HOME: home,
    SPARK_CONF_DIR: join(PEERS_DIR, 'spark'),
    SPARK_LOCAL_IP: '127.0.0.1',
    SPARK_LOCAL_DIRS: folder,
    SPARK_SUBMIT_OPTS: `-Djava.io.tmpdir=${folder}`,
    PYSPARK_PYTHON: python,
    TMPDIR: folder,
  };
  return { name: SIDE_NAMES[side], argv, env, cwd: folder };
}

export async function startSpark(scope: Scope, side: EnginePeer): Promise<Engine> {
  const output = join(scope.folder(), 'output');
  const driver = new Program(scope, await sparkCommand(scope, side, 'driver'));
  return {
    driver,
    pids: [driver.pid],
    output,
    store: async (file) => file,
    async *takeOutput() {
      const parts = (await readdir(output)).filter((name) => name.startsWith('part-'));
      for (const part of parts.sort()) {
        yield* createReadStream(join(output, part), { highWaterMark: IO_BYTES });
      }
      await rm(output, { recursive: true });
    },
  };
}
