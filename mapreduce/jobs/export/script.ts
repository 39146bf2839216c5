import { dirname } from 'node:path';
import { compiledPath } from '../../../base/package.ts';
import { compile } from '../bundle.ts';
import type { CompiledJob } from '../job-file.ts';
import type { Exported } from './main.ts';

const HEADER = `#!/usr/bin/env node
// Made by \`dfs job export\`, format 1.`;

export function isExportedScript(text: string): boolean {
  return text.startsWith(HEADER.replace(/\d+\.$/, ''));
}

/** A job's file, all that it imports, and main.ts to run it, as one ES module. */
export async function scriptOf(job: CompiledJob, shuffles: boolean): Promise<Buffer> {
  const exported: Exported = { params: [...job.params], shuffles };
  const main = compiledPath('mapreduce/jobs/export/main.js');
  // The job is loaded late, so that what its top level prints is already kept from the records.
  const contents = `import { main } from ${JSON.stringify(main)};
    await main(${JSON.stringify(exported)}, () => import(${JSON.stringify(job.file)}));`;
  const code = await compile({ stdin: { contents, resolveDir: dirname(job.file) } });
  return Buffer.concat([Buffer.from(`${HEADER} Run it with no arguments for its use.\n`), code]);
}
