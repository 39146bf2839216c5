import { dirname, join } from 'node:path';
import type { BuildFailure, BuildOptions, Message } from 'esbuild';
import { HyraxError } from '../../protocol/errors.ts';
import { bundle } from '../packages/bundler.ts';
import { USE_DFS_RUN } from './callbacks.ts';

const ERRORS_SHOWN = 3;

/** A job's file and the user's modules that it imports, as one ES module with its source map. */
export function bundleJob(file: string, packageFolders: Set<string>): Promise<Uint8Array> {
  const options: BuildOptions = {
    entryPoints: [file],
    // Never written. The source map names files by their path from here.
    outfile: join(dirname(file), 'hyrax-job.bundle'),
    sourcemap: 'inline',
    sourcesContent: false,
  };
  return compile(options, packageFolders);
}

/** Code that imports a job's file, as one ES module. Without `packageFolders`, it holds its packages too. */
export async function compile(
  options: BuildOptions,
  packageFolders?: Set<string>,
): Promise<Uint8Array> {
  try {
    const { outputFiles } = await bundle(options, packageFolders);
    return outputFiles[0].contents;
  } catch (error) {
    const { errors } = error as Partial<BuildFailure>;
    if (!errors) throw error;
    const importer = errors.find(({ text }) => /define-job\.js" for import "connect"/.test(text));
    throw new HyraxError(
      'EINVAL',
      importer
        ? `${importer.location?.file} imports connect, which a job cannot use. ${USE_DFS_RUN}`
        : `the job does not compile:\n${explainBuildErrors(errors)}`,
    );
  }
}

export function explainBuildErrors(errors: Message[]): string {
  return errors.slice(0, ERRORS_SHOWN).map(explain).join('\n');
}

function explain({ text, location }: Message): string {
  const remedy = text.startsWith('Could not resolve')
    ? '. Check the path, or install it beside the job'
    : '';
  if (!location) return `  ${text}`;
  const { file, line, column, lineText } = location;
  return `  ${file}:${line}:${column + 1}: ${text}${remedy}\n    ${lineText.trim().slice(0, 160)}`;
}
