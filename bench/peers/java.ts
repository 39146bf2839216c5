import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../protocol/package.ts';
import { cached } from '../harness/cache.ts';
import { Program } from '../harness/program.ts';

export const PEERS_DIR = join(PACKAGE_ROOT, 'bench/peers');

/** Changes whenever one of the files does. */
export function fingerprint(files: string[]): string {
  const hash = createHash('sha256');
  for (const file of files) hash.update(readFileSync(file));
  return hash.digest('hex').slice(0, 12);
}

/** Compiles the Java files of one peer against a folder of jars. Returns the path of their jar. */
export function compileJava(peer: 'spark' | 'hdfs', jars: string): Promise<string> {
  const sources = readdirSync(join(PEERS_DIR, peer))
    .filter((name) => name.endsWith('.java'))
    .map((name) => join(PEERS_DIR, peer, name));
  return cached(`java/${peer}-${fingerprint(sources)}.jar`, async (draft, scope) => {
    const classes = scope.folder();
    const run = (...argv: string[]): Promise<string> =>
      new Program(scope, { name: argv[0], argv }).text();
    await run('javac', '-proc:none', '-cp', join(jars, '*'), '-d', classes, ...sources);
    await run('jar', '--create', '--file', draft, '-C', classes, '.');
  });
}
