// Hadoop's own client code, unmodified, in small Java programs of ours.
import { delimiter, join } from 'node:path';
import { Program } from '../../bench/harness/program.ts';
import type { Scope } from '../../bench/harness/scope.ts';
import type { Hdfs } from '../../bench/peers/hdfs.ts';
import { compileJava, mavenJars } from '../../bench/peers/java.ts';

const SOURCES = join(import.meta.dirname, 'hadoop-client');
/** These programs are short, so the optimising compiler would only cost time. */
const JAVA = ['java', '-XX:TieredStopAtLevel=1'];
const env = { LC_ALL: 'C.UTF-8' };

async function build() {
  const jars = await mavenJars('hadoop-client', join(SOURCES, 'pom.xml'));
  return { jars: join(jars, '*'), own: await compileJava(SOURCES, jars) };
}

/** Runs one of the programs. Returns the tab-separated lines that it prints. */
async function rowsOf(scope: Scope, name: string, args: string[]) {
  const { jars, own } = await build();
  const argv = [...JAVA, '-cp', [own, jars].join(delimiter), name, ...args];
  const text = await new Program(scope, { name, argv, env, cwd: scope.folder() }).text();
  return text
    .split('\n')
    .slice(0, -1)
    .map((line) => line.split('\t'));
}

/** Runs the contract tests that are named, or all. Returns how each one ended, by name. */
export async function runContract(scope: Scope, url: string, names: string[] = []) {
  const rows = await rowsOf(scope, 'Contract', [`${url}/`, ...names]);
  return new Map(rows.map(([name, status, reason]) => [name, { status, reason }]));
}

/** Uses snapshots and quotas. Returns each step's result, or the class of its exception. */
export async function runSnapshots(scope: Scope, url: string): Promise<Record<string, string>> {
  return Object.fromEntries(await rowsOf(scope, 'Snapshots', [url]));
}

/** Starts Hadoop's shell on a real HDFS. Returns the function that runs a command in it. */
export async function startShell(scope: Scope, hdfs: Hdfs, cwd: string) {
  const classPath = [(await build()).own, ...hdfs.classPath].join(delimiter);
  const argv = [...JAVA, ...hdfs.properties('shell'), '-cp', classPath, 'Shell'];
  const shell = new Program(scope, { name: "Hadoop's shell", argv, env, cwd });
  return async (args: string[], input = '') => {
    const [code, ...output] = (await shell.ask(btoa(input), ...args)).split('\t');
    const [stdout, stderr] = output.map((text) => Buffer.from(text, 'base64').toString());
    return { code: Number(code), stdout, stderr: stderr.replace(/^(WARN|Connecting) .*\n/gm, '') };
  };
}

/** Starts one WebHDFS client, for a nameservice of those masters. Failover.java lists its commands. */
export async function startHaClient(scope: Scope, masters: string[], token: string) {
  const { jars, own } = await build();
  const hosts = masters.map((url) => new URL(url).host);
  const argv = [...JAVA, '-cp', [own, jars].join(delimiter), 'Failover', ...hosts];
  const options = { argv, env: { ...env, HADOOP_TOKEN: token }, cwd: scope.folder() };
  return new Program(scope, { name: "Hadoop's client", ...options });
}
