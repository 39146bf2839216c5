import { basename } from 'node:path';
import { HyraxError } from '../../../protocol/errors.ts';
import type { CompiledJob } from '../job-file.ts';

export interface CommandOptions {
  script: string;
  input: string[];
  output: string;
  reducers: number;
}

/** The shell command that runs an exported script on Hadoop. */
export function hadoopCommand(job: CompiledJob, options: CommandOptions): string {
  const { script, input, output, reducers } = options;
  const name = basename(script);
  // Hadoop reads -files as a list of URIs, and Node takes a file for an ES module by its ending.
  if (!/^[\w+@][\w+@.-]*\.mjs$/.test(name) || /[^\w+@./-]/.test(script)) {
    throw new HyraxError(
      'EINVAL',
      `\`${script}': Hadoop cannot ship or Node cannot run a script of that name. Give a --script of letters, digits and dashes that ends in .mjs`,
    );
  }
  if (job.totalOrder && reducers > 1) {
    throw new HyraxError(
      'EINVAL',
      `on Hadoop, ${job.name} is in order only with one reducer. Leave out --reducers`,
    );
  }
  const listLike = input.find((path) => path.replace(/\{[^}]*\}/g, '').includes(','));
  if (listLike) {
    throw new HyraxError(
      'EINVAL',
      `\`${listLike}': Hadoop would take it for several paths. Give each by itself, or write ? for a comma in a name`,
    );
  }
  const properties = [
    `mapreduce.job.name=${job.name}`,
    'mapreduce.input.fileinputformat.input.dir.recursive=true',
    // Otherwise a line with no tab would get one at its end.
    `stream.${reducers > 0 ? 'reduce' : 'map'}.output=keyonlytext`,
    ...(reducers > 0
      ? ['stream.num.map.output.key.fields=2', 'mapreduce.partition.keypartitioner.options=-k1,1']
      : []),
  ];
  const reduceSide = [
    ['-reducer', `node ${name} reduce`],
    ['-partitioner', 'org.apache.hadoop.mapred.lib.KeyFieldBasedPartitioner'],
  ];
  const flags = [
    ...properties.map((property) => ['-D', property]),
    ['-files', script],
    ...input.map((path) => ['-input', path]),
    ['-output', output],
    ['-mapper', `node ${name} map`],
    ...(reducers > 0 ? reduceSide : []),
    ['-numReduceTasks', String(reducers)],
  ];
  return ['mapred streaming', ...flags.map((words) => words.map(quoted).join(' '))].join(' \\\n  ');
}

function quoted(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
