import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { availableParallelism, cpus, release, totalmem, type } from 'node:os';
import { join } from 'node:path';
import { version } from '@duckdb/node-api';
import { VERSION } from '../../base/package.ts';
import { GiB } from '../../protocol/limits.ts';
import type { Result } from '../harness/row.ts';
import { HADOOP_POM } from '../peers/hdfs.ts';
import { pythonBin } from '../peers/python.ts';

/** The hardware, and the versions of whatever took part. */
export function environmentOf(results: Result[]): string[] {
  const sides = new Set(results.flatMap(({ scores }) => scores.map(({ side }) => side)));
  const facts = [
    `${availableParallelism()} cores of ${cpus()[0].model}`,
    `${Math.round(totalmem() / GiB)} GiB of memory`,
    `${type()} ${release().split('-')[0]}`,
    `Hyrax ${VERSION}`,
    `Node ${process.versions.node}`,
  ];
  const python = (...args: string[]): string => firstLine(join(pythonBin(), 'python'), ...args);
  if (sides.has('spark') || sides.has('pyspark') || sides.has('hdfs'))
    facts.push(firstLine('java', '--version'));
  if (sides.has('spark') || sides.has('pyspark')) {
    facts.push(
      `Spark ${python('-c', 'import importlib.metadata as m; print(m.version("pyspark"))')}`,
    );
  }
  if (sides.has('pyspark')) facts.push(python('--version'));
  if (sides.has('duckdb')) facts.push(`DuckDB ${version().slice(1)}`);
  if (sides.has('hdfs')) {
    facts.push(`Hadoop ${/<hadoop\.version>(.+?)</.exec(readFileSync(HADOOP_POM, 'utf8'))?.[1]}`);
  }
  return facts;
}

function firstLine(file: string, ...args: string[]): string {
  return spawnSync(file, args, { encoding: 'utf8' }).stdout.split('\n')[0];
}
