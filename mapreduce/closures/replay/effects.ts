// Whether code could act outside its process. Such code is never run a second time.
import { existsSync, readFileSync } from 'node:fs';
import { tokenizer } from 'acorn';
import { mentionsIn } from '../../packages/dependencies.ts';
import type { Packing } from '../driver/packing.ts';
import { packageFolderOf, packageNameOf } from '../source/ownership.ts';
import { parseLeniently, scopesOf } from '../source/tree.ts';

const OUTSIDE_MODULES =
  /^(node:)?(net|tls|https?|http2|dgram|dns|child_process|cluster|worker_threads|inspector|sqlite|wasi)(\/|$)/;
const FILE_MODULES = /^(node:)?fs(\/|$)/;
const NETWORK_GLOBALS = ['fetch', 'WebSocket', 'EventSource', 'XMLHttpRequest'];
/** What a statement leaves to a timer would happen in the middle of some task. */
const TIMERS = ['setTimeout', 'setInterval', 'setImmediate'];
const HARMLESS_IN_PROCESS = /^(env|argv|platform|arch|versions?)$/;

const CHANGES_FILES =
  /\b((write|append|copy)File|mkdir|mkdtemp|rmdir|unlink|symlink|createWriteStream)(Sync)?\b|\b(rm|rename|open|cp|link|f?truncate|[fl]?ch(mod|own)|writev?|[fl]?utimes)Sync\b|\b(fs\w*|promises)\.(rm|rename|open|cp|link|truncate|chmod|chown|write|utimes)\b|\bimport\s*\{[^}]*\b(rm|rename|open|cp|link|truncate|chmod|chown|write|utimes)\b[^}]*\}\s*from\s*['"](node:)?fs/;

/** What the user's own code in a shipment can reach, such as "uses node:fs". */
export function effectOfUserCode({ parts, closures }: Packing): string | undefined {
  for (const part of parts) {
    if (part.kind !== 'builtin') continue;
    const { module = '', path } = part;
    if (OUTSIDE_MODULES.test(module) || FILE_MODULES.test(module)) {
      return `uses node:${module.replace('node:', '')}`;
    }
    if (NETWORK_GLOBALS.includes(path[0])) return `uses ${path[0]}`;
  }
  for (const { literal } of closures) {
    if (literal.script.owner !== 'user') continue;
    const { usages } = literal;
    const global = [...NETWORK_GLOBALS, ...TIMERS].find(
      (name) => usages.has(name) || usages.get('globalThis')?.members?.has(name),
    );
    if (global) return `uses ${global}`;
    const members = usages.has('process') ? (usages.get('process')?.members ?? ['']) : [];
    if ([...members].some((name) => !HARMLESS_IN_PROCESS.test(name))) return 'uses process';
  }
  return undefined;
}

/**
 * What a package can reach, such as "uses sharp, which has a native addon". The statement has run on
 * the driver, so all the code that it can reach is in the files that the driver has loaded.
 * Reading files is left for the executor to notice, since most packages read only their own.
 */
export function effectOfPackages(
  folders: Set<string>,
  loadedFiles: string[],
  isStrict = false,
): string | undefined {
  const files = loadedFiles.filter(
    (file) => folders.has(packageFolderOf(file) ?? '') && existsSync(file),
  );
  const blame = (file: string, reach: string): string =>
    `uses ${packageNameOf(file)}, which ${reach}`;
  const addon = files.find((file) => file.endsWith('.node'));
  if (addon) return blame(addon, 'has a native addon');

  let [usesFiles, changesFiles]: (string | undefined)[] = [];
  for (const file of files) {
    const text = readFileSync(file, 'utf8');
    const modules = mentionsIn(text).map(({ specifier }) => specifier);
    if ((namesOutside(text) && namesOutside(withoutComments(text))) || usesNetworkGlobal(text)) {
      return blame(file, 'can reach the network or other processes');
    }
    if (modules.some((name) => FILE_MODULES.test(name))) usesFiles ??= file;
    if (isStrict || CHANGES_FILES.test(text)) changesFiles ??= file;
  }
  return usesFiles && changesFiles && blame(usesFiles, 'can change files');
}

function namesOutside(text: string): boolean {
  return (
    mentionsIn(text).some(({ specifier }) => OUTSIDE_MODULES.test(specifier)) ||
    /\bprocess\s*\.\s*(kill|dlopen|binding)\s*\(/.test(text)
  );
}

function withoutComments(text: string): string {
  try {
    const tokens = tokenizer(text, { ecmaVersion: 'latest' });
    return Array.from(tokens, ({ start, end }) => text.slice(start, end)).join(' ');
  } catch {
    return text;
  }
}

/** A method or a comment may have such a name too, so a text that has one is parsed. */
function usesNetworkGlobal(text: string): boolean {
  const names = NETWORK_GLOBALS.join('|');
  if (!new RegExp(`\\b(${names})\\b`).test(text)) return false;
  if (new RegExp(`\\b(globalThis|global|window|self)\\.(${names})\\b`).test(text)) return true;
  for (const sourceType of ['module', 'script'] as const) {
    try {
      const free = scopesOf(parseLeniently(text, sourceType)).globalScope?.through ?? [];
      return free.some(({ identifier }) => NETWORK_GLOBALS.includes(identifier.name));
    } catch {
      // It is of the other type, or beyond the parser.
    }
  }
  return true;
}
