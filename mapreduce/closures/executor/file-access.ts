// Tells of the files that code in an executor asks for. They are the node's, and not the driver's.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';

type Listener = (path: string) => void;

const CALLS =
  'access appendFile copyFile cp exists lstat mkdir open opendir readFile readdir rename rm stat unlink writeFile'.split(
    ' ',
  );

const listeners = new Set<Listener>();
let isWatching = false;

/**
 * The latest listener hears first, and may throw. Code that has already taken a function out of `fs`
 * is not seen. Returns the function that stops the listening.
 */
export function onFileAccess(listener: Listener): () => void {
  if (!isWatching) {
    isWatching = true;
    for (const name of [
      ...CALLS,
      ...CALLS.map((call) => `${call}Sync`),
      'createReadStream',
      'createWriteStream',
    ]) {
      watch(fs, name);
      watch(fs.promises, name);
    }
    syncBuiltinESMExports();
  }
  listeners.add(listener);
  return () => listeners.delete(listener);
}

function watch(module: object, name: string): void {
  const original: unknown = Reflect.get(module, name);
  if (typeof original !== 'function') return;
  const watched = new Proxy(original, {
    apply(target, self, args: unknown[]) {
      const [path] = args;
      if (typeof path === 'string') for (const listener of [...listeners].reverse()) listener(path);
      return Reflect.apply(target, self, args);
    },
  });
  Reflect.set(module, name, watched);
}
