import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { delimiter, join } from 'node:path';
import { Program } from '../harness/program.ts';
import { Scope } from '../harness/scope.ts';
import type { Storage } from '../harness/storage.ts';
import { compileJava, mavenJars, PEERS_DIR } from './java.ts';

const CONFIG_DIR = join(PEERS_DIR, 'hdfs');
export const HADOOP_POM = join(CONFIG_DIR, 'pom.xml');

const NAMENODE = 'org.apache.hadoop.hdfs.server.namenode.NameNode';
const DATANODE = 'org.apache.hadoop.hdfs.server.datanode.DataNode';
const SHELL = 'org.apache.hadoop.fs.FsShell';
const BENCHMARK_DATANODES = 3;

export interface Hdfs extends Storage {
  /** `hdfs://127.0.0.1:PORT` */
  url: string;
  /** `webhdfs://127.0.0.1:PORT` */
  webUrl: string;
  /** Its settings, then Hadoop's jars. The settings need `properties`. */
  classPath: string[];
  /** The `-D` options with which a JVM of that name finds this HDFS. */
  properties(name: string): string[];
}

/** A namenode and its datanodes, each a JVM with default settings. Returns once all have joined. */
export async function startHdfs(scope: Scope, datanodes = BENCHMARK_DATANODES): Promise<Hdfs> {
  const jars = await mavenJars('hadoop', HADOOP_POM);
  const folder = scope.folder();
  const classPath = [
    CONFIG_DIR,
    emptyWebPages(scope),
    await compileJava('hdfs', jars),
    join(jars, '*'),
  ];
  const [port, webPort] = await Promise.all([freePort(), freePort()]);
  const properties = (name: string): string[] => [
    `-Dbench.dir=${join(folder, name)}`,
    `-Dbench.port=${port}`,
    `-Dbench.web.port=${webPort}`,
    `-Dbench.replication=${datanodes}`,
    `-Djava.io.tmpdir=${folder}`,
    // Hadoop's own scripts set this too.
    '-Djava.net.preferIPv4Stack=true',
  ];
  const java = (owner: Scope, name: string, ...args: string[]): Program => {
    const argv = ['java', ...properties(name), '-cp', classPath.join(delimiter), ...args];
    return new Program(owner, { name: `HDFS's ${name}`, argv, cwd: folder });
  };

  await java(scope, 'namenode', NAMENODE, '-format', '-nonInteractive').text();
  const daemons = [
    java(scope, 'namenode', NAMENODE),
    ...Array.from({ length: datanodes }, (_, index) => java(scope, `datanode-${index}`, DATANODE)),
  ];
  const client = java(scope, 'client', 'Client');
  await Promise.race([client.ask('await', datanodes), ...daemons.map(({ ended }) => ended)]);
  return {
    client,
    daemons: daemons.map(({ pid }) => pid),
    folder,
    shell: (owner, command, ...args) => java(owner, 'shell', SHELL, `-${command}`, ...args),
    url: `hdfs://127.0.0.1:${port}`,
    webUrl: `webhdfs://127.0.0.1:${webPort}`,
    classPath,
    properties,
  };
}

/** An HDFS of one datanode for a file of tests: give its `stop` to `afterAll`. */
export function startTestHdfs(): Promise<Hdfs & { scope: Scope; stop(): Promise<void> }> {
  return new Promise((resolve, reject) => {
    const ended: Promise<void> = Scope.during(async (scope) => {
      const hdfs = await startHdfs(scope, 1);
      await new Promise<void>((release) => {
        const stop = (): Promise<void> => {
          release();
          return ended;
        };
        resolve({ ...hdfs, scope, stop });
      });
    }).catch(reject);
  });
}

/** The daemons insist on folders of web pages, which the published jars leave out. */
function emptyWebPages(scope: Scope): string {
  const folder = scope.folder();
  for (const name of ['hdfs', 'datanode', 'static']) {
    mkdirSync(join(folder, 'webapps', name), { recursive: true });
  }
  return folder;
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}
