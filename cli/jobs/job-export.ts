import { readFile, writeFile } from 'node:fs/promises';
import { parse } from 'node:path';
import { localTree } from '../../client/paths/local-tree.ts';
import { hadoopCommand } from '../../mapreduce/jobs/export/command.ts';
import { isExportedScript, scriptOf } from '../../mapreduce/jobs/export/script.ts';
import { compileJob, shuffles } from '../../mapreduce/jobs/job-file.ts';
import { pathError } from '../../protocol/paths.ts';
import { note, print } from '../output.ts';

export interface ExportOptions {
  script?: string;
  input: string[];
  output: string;
  reducers?: number;
  param?: [string, string][];
}

export async function exportJob(nameOrFile: string, options: ExportOptions): Promise<void> {
  const job = await compileJob(nameOrFile, new Map(options.param));
  const { script = `${parse(job.name).name}.streaming.mjs` } = options;
  const reducers = shuffles(job, options.reducers) ? (options.reducers ?? 1) : 0;
  const command = hadoopCommand(job, { ...options, script, reducers });
  if ((await localTree.find(script)) && !isExportedScript(await readFile(script, 'utf8')))
    throw pathError(
      'EEXIST',
      script,
      'Only an earlier export is replaced: choose another --script',
    );
  await writeFile(script, await scriptOf(job, reducers > 0), { mode: 0o755 });
  note(`Wrote ${script}. On a Hadoop cluster whose nodes have Node 20.18 or later, run:`);
  print(command);
}
