// The same programs on Hyrax and on real PySpark.
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, expect, test, vi } from 'vitest';
import { pythonBin } from '../../bench/peers/python.ts';
import { RddContext } from '../../mapreduce/rdd/context.ts';
import { RDD } from '../../mapreduce/rdd/rdd.ts';
import { RddActions } from '../../mapreduce/rdd/rdd-actions.ts';
import { RddBase } from '../../mapreduce/rdd/rdd-base.ts';
import { RddPairs } from '../../mapreduce/rdd/rdd-pairs.ts';
import { connected, inOrder } from '../rdd/connected.ts';
import { DIFFERENCES } from './differences.ts';
import { inputsOf, writeInputs } from './inputs.ts';
import { PROGRAMS } from './programs.ts';

const { cluster, sc } = await connected();
const hyrax: Record<string, unknown> = {};
let spark: Record<string, unknown>;
let neverCalled: string[];

async function runSpark() {
  const python = join(pythonBin(), 'python');
  const env = {
    ...process.env,
    PYSPARK_PYTHON: python,
    PYSPARK_DRIVER_PYTHON: python,
    SPARK_LOCAL_IP: '127.0.0.1',
    TMPDIR: cluster.dir,
    JAVA_TOOL_OPTIONS: `-XX:TieredStopAtLevel=1 -Djava.io.tmpdir=${cluster.dir}`,
  };
  const args = [join(import.meta.dirname, 'programs.py'), cluster.dir];
  await promisify(execFile)(python, args, { env, cwd: cluster.dir, maxBuffer: 2 ** 26 });
  spark = JSON.parse(readFileSync(join(cluster.dir, 'spark.json'), 'utf8'));
}

async function runHyrax() {
  const spies = [RddBase, RddActions, RddPairs, RDD, RddContext].flatMap(({ prototype }) =>
    Object.getOwnPropertyNames(prototype)
      .filter((name) => !['constructor', 'close', 'stop', 'perExecutor', 'setup'].includes(name))
      .map((name) => [name, vi.spyOn(prototype as never, name as never)] as const),
  );
  const inputs = inputsOf(sc, cluster.dir);
  for (const [name, run] of Object.entries(PROGRAMS)) hyrax[name] = await run(inputs).catch(String);
  neverCalled = spies.filter(([, spy]) => spy.mock.calls.length === 0).map(([name]) => name);
}

/** Sorts the lists whose order is free, and rounds away the last digits of fractions. */
function comparable(result: unknown): unknown {
  if (typeof result === 'number') return Number(result.toPrecision(12));
  if (Array.isArray(result)) return result.map(comparable);
  if (typeof result !== 'object' || result === null) return result;
  return inOrder((result as { unordered: unknown[] }).unordered);
}

beforeAll(async () => {
  writeInputs(cluster.dir);
  await Promise.all([runSpark(), runHyrax()]);
});

test.each(Object.keys(PROGRAMS))('%s agrees with PySpark', (name) => {
  expect(comparable(hyrax[name])).toEqual(comparable(spark[name]));
});

test.each(Object.entries(DIFFERENCES))(
  '%s differs as documented',
  async (name, { run, ...expected }) => {
    expect({ hyrax: await run(inputsOf(sc, cluster.dir)), spark: spark[name] }).toEqual(expected);
  },
);

test('every program has a twin, and every method a program', () => {
  expect(Object.keys(spark)).toEqual([...Object.keys(PROGRAMS), ...Object.keys(DIFFERENCES)]);
  expect(neverCalled).toEqual([]);
});

test('every method of PySpark is here, or names its counterpart', () => {
  const methods: string[][] = JSON.parse(readFileSync(join(cluster.dir, 'methods.json'), 'utf8'));
  const unanswered = [sc.range(1), sc].flatMap((ours, index) =>
    methods[index].filter((name) => typeof Reflect.get(ours, name) !== 'function'),
  );
  // Loggers and test runners read these two of any object.
  expect(unanswered).toEqual(['id', 'name']);
});
