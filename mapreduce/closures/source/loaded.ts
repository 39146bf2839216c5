// The scripts that the driver has loaded.
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { isAbsolute } from 'node:path';
import { inspector, type Location, type ScriptInfo } from './inspector.ts';
import { fileOf, ownerOfFile, packageFolderOf } from './ownership.ts';
import { Script } from './script.ts';

const require = createRequire(import.meta.url);
const requireCache = require.cache;
const scripts = new Map<string, Script>();
const userScriptList: Script[] = [];
let hasReadForgotten = false;

export function scriptAt({ scriptId }: Location): Script | undefined {
  if (!scripts.has(scriptId)) {
    readGroup((loaded) => {
      const wanted = loaded.find((info) => info.scriptId === scriptId);
      return wanted && groupOf(wanted);
    });
  }
  return scripts.get(scriptId);
}

/** The user's files and REPL lines. Those that were loaded lately are there only with `refresh`. */
export function userScripts(refresh: boolean): Script[] {
  if (refresh || userScriptList.length === 0) readGroup(() => 'user');
  if (refresh || !hasReadForgotten) {
    hasReadForgotten = true;
    const known = new Set(userScriptList.map(({ file }) => file));
    for (const file of Object.keys(requireCache)) {
      const isForgotten =
        !known.has(file) && /\.[cm]?[jt]sx?$/.test(file) && ownerOfFile(file) === 'user';
      if (isForgotten && existsSync(file)) userScriptList.push(readFromDisk(file));
    }
  }
  return userScriptList;
}

/** V8 forgets a CommonJS module that has left no function behind, though it may have made settings. */
function readFromDisk(file: string): Script {
  let text = readFileSync(file, 'utf8');
  if (!/\.c?js$/.test(file) || /^(import|export)\s/m.test(text)) {
    const { transformSync }: typeof import('esbuild') = require('esbuild');
    const loader = file.endsWith('x') ? 'tsx' : 'ts';
    text = transformSync(text, {
      loader,
      format: 'cjs',
      sourcefile: file,
      sourcemap: 'inline',
    }).code;
  }
  const sourceMapURL = /\/\/# sourceMappingURL=(\S+)\s*$/.exec(text)?.[1];
  return new Script({ url: file, startLine: 0, startColumn: 0, sourceMapURL }, text);
}

/** Every file that the driver has run. */
export function loadedFiles(): string[] {
  // V8 knows nothing of native addons, and forgets a script whose functions are all gone.
  const files = new Set(Object.keys(requireCache));
  inspector().readScripts((loaded) => {
    for (const { url } of loaded) files.add(fileOf(url));
    return [];
  });
  return [...files];
}

function groupOf({ url }: ScriptInfo): string {
  const owner = ownerOfFile(fileOf(url));
  return owner === 'package' ? (packageFolderOf(url) as string) : owner;
}

/** Turning the debugger on takes tens of milliseconds, so a script is read with its neighbours. */
function readGroup(choose: (loaded: ScriptInfo[]) => string | undefined): void {
  const read = inspector().readScripts((loaded) => {
    const group = choose(loaded);
    return loaded.filter((info) => !scripts.has(info.scriptId) && groupOf(info) === group);
  });
  for (const [info, text] of read.sort(([a], [b]) => Number(a.scriptId) - Number(b.scriptId))) {
    const script = new Script(info, text);
    scripts.set(info.scriptId, script);
    if (script.owner !== 'user' || !(isAbsolute(script.file) || script.isReplLine)) continue;
    // Importing on a file's behalf compiles a second script under its name.
    if (!userScriptList.some(({ file }) => file === script.file)) {
      userScriptList.push(script);
    }
  }
}
