import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

const require = createRequire(import.meta.url);

export const VERSION = (require('hyrax/package.json') as { version: string }).version;

export const PACKAGE_ROOT = dirname(require.resolve('hyrax/package.json'));

/** The compiled form of one of our modules, which is what a child process must be started from. */
export function compiledPath(module: string): string {
  return join(PACKAGE_ROOT, 'dist', module);
}
