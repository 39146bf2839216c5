import { dirname, join } from 'node:path';
import { type BuildFailure, type BuildOptions, build, type Message, type Plugin } from 'esbuild';
import { HyraxError } from '../../protocol/errors.ts';
import { compiledPath } from '../../protocol/package.ts';
import { RUN_A_PROGRAM } from './callbacks.ts';

const ERRORS_SHOWN = 3;

/** CommonJS packages inside an ES module need a `require` for Node's own modules. */
const BANNER = `import { createRequire as __hyraxRequire } from 'node:module';
const require = __hyraxRequire(import.meta.url);
const __filename = import.meta.filename, __dirname = import.meta.dirname;`;

/** A job's file may lie in any folder, and needs nothing of the package but `defineJob`. */
const resolveHyrax: Plugin = {
  name: 'hyrax',
  setup(bundler) {
    const path = compiledPath('mapreduce/jobs/define-job.js');
    bundler.onResolve({ filter: /^hyrax$/ }, () => ({ path }));
  },
};

/** A job's file and all that it imports, as one ES module with its source map. */
export function bundleJob(file: string): Promise<Uint8Array> {
  return bundle({
    entryPoints: [file],
    // Never written. The source map names files by their path from here.
    outfile: join(dirname(file), 'hyrax-job.bundle'),
    sourcemap: 'inline',
    sourcesContent: false,
  });
}

/** Code that imports a job's file, as one ES module. */
export async function bundle(options: BuildOptions): Promise<Uint8Array> {
  try {
    const { outputFiles } = await build({
      ...options,
      write: false,
      bundle: true,
      platform: 'node',
      format: 'esm',
      target: 'node20',
      banner: { js: BANNER },
      logLevel: 'silent',
      plugins: [resolveHyrax],
    });
    return outputFiles[0].contents;
  } catch (error) {
    const { errors } = error as Partial<BuildFailure>;
    if (!errors) throw error;
    const importer = errors.find(({ text }) => /define-job\.js" for import "connect"/.test(text));
    throw new HyraxError(
      'EINVAL',
      importer
        ? `${importer.location?.file} imports connect, which a job cannot use. ${RUN_A_PROGRAM}`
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
