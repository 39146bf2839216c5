import { readFileSync } from 'node:fs';
import Module, { register } from 'node:module';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { register as registerCommonJs } from 'tsx/cjs/api';
import { register as registerModules } from 'tsx/esm/api';
import { localTree } from '../../client/paths/local-tree.ts';
import * as hyrax from '../../index.ts';
import { isJob } from '../../mapreduce/jobs/callbacks.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { pathError } from '../../protocol/paths.ts';
import { EXIT, note } from '../output.ts';
import { isModule } from './run-hooks.ts';

/** Runs a user's program in this process, so that signals and the exit code are its own. */
export async function runScript(script: string, args: string[]): Promise<void> {
  const path = resolve(script);
  const found = await localTree.find(path);
  if (found?.type !== 'file')
    throw pathError(found ? 'EISDIR' : 'ENOENT', script, 'dfs run takes a script on your own disk');
  // Loaded before the hooks are, through which every import takes a trip to another thread.
  await Promise.all([
    import('../../dataframe/context.ts'),
    import('../../mapreduce/rdd/session/session.ts'),
    import('../../cluster/local/local-cluster.ts'),
  ]);
  provideHyrax();
  process.argv = [process.execPath, path, ...args];
  process.on('uncaughtException', fail);
  process.on(
    'SIGINT',
    () => process.listenerCount('SIGINT') === 1 && process.exit(EXIT.interrupted),
  );

  const url = pathToFileURL(path);
  try {
    const exported = (await isModule(url)) ? (await import(url.href)).default : runCommonJs(path);
    if (isJob(exported) && onlyDefinesJob(readFileSync(path, 'utf8'))) {
      note(
        `dfs: ${script} defines a job, and has not run it. Use: dfs job submit ${script} --input PATH --output PATH`,
      );
      process.exitCode = EXIT.failure;
    }
  } catch (error) {
    const explained = await (await import('./run-errors.ts')).explainLoadError(path, error);
    fail(explained === undefined ? error : new HyraxError('EINVAL', explained));
  }
}

/** Any script may export something that has a `map`, and a program may export a job as well. */
function onlyDefinesJob(source: string): boolean {
  return /\b(defineJob|emit)\b/.test(source) && !/\bconnect\b/.test(source);
}

function runCommonJs(path: string): unknown {
  Module.runMain(path);
  return process.mainModule?.exports;
}

/** Makes TypeScript loadable, and `hyrax` resolve from any folder, by import and by require. */
function provideHyrax(): void {
  registerModules();
  registerCommonJs();
  register('./run-hooks.js', import.meta.url);
  const { require: load } = Module.prototype;
  Module.prototype.require = function (this: Module, id: string): unknown {
    return id === 'hyrax' ? hyrax : load.call(this, id);
  };
}

/** Our errors say all that is needed. Any other is the script's own, and its stack is of use. */
function fail(error: unknown): never {
  if (error instanceof HyraxError) note(`dfs: ${error.message}`);
  else console.error(error);
  process.exit(EXIT.failure);
}
