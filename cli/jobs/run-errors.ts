// A script that cannot be loaded fails inside Node or esbuild, whose frames tell its author nothing.
import { type BuildFailure, build } from 'esbuild';
import { fileOf, ownerOfFile } from '../../mapreduce/closures/source/ownership.ts';
import { framesOf } from '../../mapreduce/closures/stack.ts';
import { explainBuildErrors } from '../../mapreduce/jobs/bundle.ts';
import { codeOf } from '../../protocol/errors.ts';

/** Gives nothing for an error that the script threw as it ran. */
export async function explainLoadError(path: string, error: unknown): Promise<string | undefined> {
  if (!(error instanceof Error)) return undefined;
  if (/^(ERR_)?MODULE_NOT_FOUND$/.test(codeOf(error) ?? '')) return error.message;
  if (!isFromCompiler(error)) return undefined;
  // Node does not say where the syntax error of an ES module is.
  const errors = await build({
    entryPoints: [path],
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    write: false,
    logLevel: 'silent',
  }).then(
    () => [],
    (failure: Partial<BuildFailure>) => failure.errors ?? [],
  );
  if (errors.length > 0) return `the script does not compile:\n${explainBuildErrors(errors)}`;
  return error.stack?.replace(/\n +at .*/g, '');
}

function isFromCompiler(error: Error): boolean {
  if (error.message.startsWith('Transform failed')) return true;
  const frames = framesOf(error);
  return (
    error.name === 'SyntaxError' &&
    /^node:internal\/modules\//.test(frames[0]?.script) &&
    frames.every(({ script }) => ownerOfFile(fileOf(script)) !== 'user')
  );
}
