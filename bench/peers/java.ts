import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { PACKAGE_ROOT } from '../../base/package.ts';
import { cached } from '../harness/cache.ts';
import { Program } from '../harness/program.ts';

export const PEERS_DIR = join(PACKAGE_ROOT, 'bench/peers');

const COPY_JARS = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies';

/** Changes whenever one of the files does. */
function fingerprint(files: string[]): string {
  const hash = createHash('sha256');
  for (const file of files) hash.update(readFileSync(file));
  return hash.digest('hex').slice(0, 12);
}

/** Fetches all that a pom.xml depends on, once. Returns the folder of the jars. */
export function mavenJars(name: string, pom: string): Promise<string> {
  return cached(`java/${name}-${fingerprint([pom])}`, (draft, scope) => {
    // Maven reports its failures on standard output.
    const argv = ['sh', '-c', 'exec mvn "$@" >&2', 'mvn', '--quiet', '--batch-mode'];
    argv.push('--file', pom, COPY_JARS, `-DoutputDirectory=${draft}`);
    return new Program(scope, { name: 'Maven', argv }).ended;
  });
}

/**
 * Compiles the Java files of a folder, absolute or among the peers, against a folder of jars.
 * Returns the path of their jar.
 */
export function compileJava(folder: string, jars: string): Promise<string> {
  const sources = readdirSync(resolve(PEERS_DIR, folder))
    .filter((name) => name.endsWith('.java'))
    .map((name) => resolve(PEERS_DIR, folder, name));
  return cached(`java/${basename(folder)}-${fingerprint(sources)}.jar`, async (draft, scope) => {
    const classes = scope.folder();
    const run = (...argv: string[]): Promise<string> =>
      new Program(scope, { name: argv[0], argv }).text();
    await run('javac', '-proc:none', '-cp', join(jars, '*'), '-d', classes, ...sources);
    await run('jar', '--create', '--file', draft, '-C', classes, '.');
  });
}
