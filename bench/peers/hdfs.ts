import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { delimiter, join } from 'node:path';
import { cached } from '../harness/cache.ts';
import { Program } from '../harness/program.ts';
import type { Scope } from '../harness/scope.ts';
import type { Storage } from '../harness/storage.ts';
import { compileJava, fingerprint, PEERS_DIR } from './java.ts';

const CONFIG_DIR = join(PEERS_DIR, 'hdfs');
export const HADOOP_POM = join(CONFIG_DIR, 'pom.xml');

const COPY_JARS = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies';
const NAMENODE = 'org.apache.hadoop.hdfs.server.namenode.NameNode';
const DATANODE = 'org.apache.hadoop.hdfs.server.datanode.DataNode';
const SHELL = 'org.apache.hadoop.fs.FsShell';
const DATANODES = 3;

/** A namenode and three datanodes, each a JVM with default settings. Returns once all have joined. */
export async function startHdfs(scope: Scope): Promise<Storage> {
  const jars = await hadoopJars();
  const folder = scope.folder();
  const classPath = [
    CONFIG_DIR,
    emptyWebPages(scope),
    await compileJava('hdfs', jars),
    join(jars, '*'),
  ];
  const port = await freePort();
  const java = (owner: Scope, name: string, ...args: string[]): Program => {
    const properties = [
      `-Dbench.dir=${join(folder, name)}`,
      `-Dbench.port=${port}`,
      `-Djava.io.tmpdir=${folder}`,
      // Hadoop's own scripts set this too.
      '-Djava.net.preferIPv4Stack=true',
    ];
    const argv = ['java', ...properties, '-cp', classPath.join(delimiter), ...args];
    return new Program(owner, { name: `HDFS's ${name}`, argv, cwd: folder });
  };

  await java(scope, 'namenode', NAMENODE, '-format', '-nonInteractive').text();
  const daemons = [
    java(scope, 'namenode', NAMENODE),
    ...Array.from({ length: DATANODES }, (_, index) => java(scope, `datanode-${index}`, DATANODE)),
  ];
  const client = java(scope, 'client', 'Client');
  await Promise.race([client.ask('await', DATANODES), ...daemons.map(({ ended }) => ended)]);
  return {
    client,
    daemons: daemons.map(({ pid }) => pid),
    folder,
    shell: (owner, command, ...args) => java(owner, 'shell', SHELL, `-${command}`, ...args),
  };
}

function hadoopJars(): Promise<string> {
  return cached(`java/hadoop-${fingerprint([HADOOP_POM])}`, (draft, scope) => {
    // Maven reports its failures on standard output.
    const argv = ['sh', '-c', 'exec mvn "$@" >&2', 'mvn', '--quiet', '--batch-mode'];
    argv.push('--file', HADOOP_POM, COPY_JARS, `-DoutputDirectory=${draft}`);
    return new Program(scope, { name: 'Maven', argv }).ended;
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
