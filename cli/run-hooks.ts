// Module hooks for `dfs run`. They run on Node's loader thread.
import { readFileSync } from 'node:fs';
import type { ResolveHook } from 'node:module';

const PACKAGE_URL = new URL('../index.js', import.meta.url).href;

/** A loose script has no package.json to say that it is an ES module, so its text must. */
export function isModule(file: URL): boolean {
  if (/\.[mc][jt]s$/.test(file.pathname)) return /\.m.s$/.test(file.pathname);
  return /^\s*(import\s*[\s{*'"]|export\s)|^((const|let) .*= )?await\s/m.test(
    readFileSync(file, 'utf8'),
  );
}

export const resolve: ResolveHook = async (specifier, context, next) => {
  if (specifier === 'hyrax') return { url: PACKAGE_URL, format: 'module', shortCircuit: true };
  const resolved = await next(specifier, context);
  const url = new URL(resolved.url);
  const isLoose =
    url.protocol === 'file:' &&
    /\.[jt]s$/.test(url.pathname) &&
    !url.pathname.includes('/node_modules/');
  return isLoose && resolved.format !== 'module' && isModule(url)
    ? { ...resolved, format: 'module' }
    : resolved;
};
