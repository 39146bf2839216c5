// Module hooks for `dfs run`. They run on Node's loader thread.
import { readFileSync } from 'node:fs';
import type { ResolveHook } from 'node:module';
import { compileFunction } from 'node:vm';

const PACKAGE_URL = new URL('../../index.js', import.meta.url).href;
const COMMONJS_NAMES = ['exports', 'require', 'module', '__filename', '__dirname'];

/** A loose script has no package.json to say that it is an ES module. As in Node, it is one if it must be. */
export async function isModule(file: URL): Promise<boolean> {
  if (/\.[mc][jt]s$/.test(file.pathname)) return /\.m.s$/.test(file.pathname);
  const source = readFileSync(file, 'utf8');
  try {
    const isTyped = file.pathname.endsWith('.ts');
    compileFunction(isTyped ? await withoutTypes(source) : source, COMMONJS_NAMES);
    return false;
  } catch {
    return true;
  }
}

async function withoutTypes(source: string): Promise<string> {
  const { transform } = await import('esbuild');
  return (await transform(source, { loader: 'ts' })).code;
}

export const resolve: ResolveHook = async (specifier, context, next) => {
  if (specifier === 'hyrax') return { url: PACKAGE_URL, format: 'module', shortCircuit: true };
  const resolved = await next(specifier, context);
  const url = new URL(resolved.url);
  const isLoose =
    url.protocol === 'file:' &&
    /\.[jt]s$/.test(url.pathname) &&
    !url.pathname.includes('/node_modules/');
  return isLoose && resolved.format !== 'module' && (await isModule(url))
    ? { ...resolved, format: 'module' }
    : resolved;
};
