import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { compiledPath } from '../../base/package.ts';

/** The text of each built declaration file that a user's compiler can reach from the package. */
export function publicDeclarations() {
  const files = new Set([compiledPath('index.d.ts')]);
  const texts: string[] = [];
  for (const file of files) {
    const text = readFileSync(file, 'utf8');
    for (const [, path] of text.matchAll(/from '(\..*)\.[jt]s'/g))
      files.add(join(dirname(file), `${path}.d.ts`));
    texts.push(text);
  }
  return texts;
}

/** `defineJob` has the example of a job's members. The others mirror Node's `Stats` and `Dirent`. */
const NOT_OUR_CALLS = ['Job', 'JobContext', 'FileStats', 'FolderEntry'];

/** Each signature of a function, a method or a getter, with the example in its doc comment. */
export function publicCalls() {
  const calls: { name: string; example?: string }[] = [];
  let owner = '';
  for (const text of publicDeclarations()) {
    let comment = '';
    for (const line of text.split('\n')) {
      if (/^\s*\/?\*/.test(line)) {
        comment += `${line.replace(/^\s*(\*\/|\/?\*+ ?)/, '')}\n`;
        continue;
      }
      owner = /\b(?:class|interface) (\w+)/.exec(line)?.[1] ?? owner;
      const example = comment.split('@example')[1];
      const fn = /^export declare function (\w+)/.exec(line)?.[1];
      const method = /^ +(?:get )?(\w+|\[Symbol\.\w+\])\??[<(]/.exec(line)?.[1];
      if (fn) calls.push({ name: fn, example });
      if (method && !NOT_OUR_CALLS.includes(owner))
        calls.push({ name: `${owner}.${method}`, example });
      comment = '';
    }
  }
  return calls;
}
