import { mkdir, mkdtemp, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { compiledPath } from '../../base/package.ts';
import { localTree } from '../../client/paths/local-tree.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { installedPathOf } from '../packages/archive.ts';
import { Scratch } from '../worker/scratch.ts';
import { BUILT_INS } from './built-ins.ts';
import { bundleJob } from './bundle.ts';
import { loadJob } from './load.ts';

/** A job that is known to compile and to load. */
export interface CompiledJob {
  name: string;
  file: string;
  bundle: Uint8Array;
  /** Those of the npm packages that the bundle imports. */
  packageFolders: Set<string>;
  params: ReadonlyMap<string, string>;
  combines: boolean;
  reduces: boolean;
  totalOrder: boolean;
}

/** Takes the name of a built-in job, or the path of a job's file. */
export async function compileJob(
  nameOrFile: string,
  params: ReadonlyMap<string, string>,
): Promise<CompiledJob> {
  const builtIn = BUILT_INS.get(nameOrFile);
  builtIn?.checkParams?.(params);
  const file = builtIn
    ? compiledPath(`mapreduce/jobs/built-in/${nameOrFile}.js`)
    : resolve(nameOrFile);
  if ((await localTree.find(file))?.type !== 'file') {
    const names = [...BUILT_INS.keys()].join(', ');
    throw new HyraxError(
      'ENOENT',
      `\`${nameOrFile}' is neither a file nor a built-in job (${names})`,
    );
  }
  const packageFolders = new Set<string>();
  const bundle = await bundleJob(file, packageFolders);
  const dir = await mkdtemp(join(tmpdir(), 'hyrax-job-'));
  try {
    const path = await layOut(dir, bundle, packageFolders);
    const { callbacks } = await withStdoutOnStderr(() => loadJob(path));
    return {
      name: basename(nameOrFile),
      file,
      bundle,
      packageFolders,
      params,
      combines: callbacks.has('combine'),
      reduces: callbacks.has('reduce'),
      totalOrder: builtIn?.totalOrder ?? false,
    };
  } finally {
    await rm(dir, { recursive: true });
  }
}

/** Puts a bundle and links to its packages where they are on a node, and gives the bundle's path. */
async function layOut(
  dir: string,
  bundle: Uint8Array,
  packageFolders: Set<string>,
): Promise<string> {
  const scratch = new Scratch(dir, '');
  for (const folder of packageFolders) {
    const link = join(scratch.packages, installedPathOf(folder));
    await mkdir(dirname(link), { recursive: true });
    await symlink(folder, link, 'junction');
  }
  const path = scratch.blob('job');
  await mkdir(dirname(path));
  await writeFile(path, bundle);
  return path;
}

/** What the job's top level prints must not get into a command's result. */
async function withStdoutOnStderr<Result>(work: () => Promise<Result>): Promise<Result> {
  const { write } = process.stdout;
  process.stdout.write = process.stderr.write.bind(process.stderr);
  try {
    return await work();
  } finally {
    process.stdout.write = write;
  }
}

/** Whether a job has a reduce side, given the user's wish for a number of reducers. */
export function shuffles(job: CompiledJob, reducers: number | undefined): boolean {
  const needsShuffle = job.combines || job.reduces || job.totalOrder;
  if (reducers === 0 && needsShuffle) {
    throw new HyraxError(
      'EINVAL',
      `${job.name} needs at least one reducer. Leave out --reducers 0`,
    );
  }
  return needsShuffle || Boolean(reducers);
}
