// Writes a release's folder for stored.test.ts: npx tsx test/compatibility/write-cluster.ts HOME
// HOME is a new folder to work in. Its path is stored with the nodes, so choose one that says nothing.
import { execFileSync } from 'node:child_process';
import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'hyrax';
import { compiledPath, VERSION } from '../../base/package.ts';
import { BYTES, LINES, ODD_NAME, RECORDS } from './contents.ts';

const home = process.argv[2];
process.env.DFS_HOME = home;
const dfs = (command: string) =>
  execFileSync(process.execPath, [compiledPath('cli/main.js'), ...command.split(' ')], {
    encoding: 'utf8',
  }).trim();

dfs('cluster start --nodes 2 --replication 2 --port 0');
const sc = await connect();
await sc.fs.writeFile('/bytes', BYTES.subarray(0, -1000), { chunkSize: 66_000, replication: 1 });
await sc.fs.appendFile('/bytes', BYTES.subarray(-1000));
await sc.fs.writeFile('/lines', LINES, { chunkSize: 8 });
await sc.fs.writeFile(ODD_NAME, '');
await sc.fs.writeFile('/removed', 'gone');
await sc.fs.rm('/removed');
await sc.parallelize(RECORDS, 2).saveAsObjectFile('/objects');
await sc.close();
dfs('job submit wordcount --input /lines --output /counts');
const token = dfs('token create ann --groups staff');
for (const command of [
  'chown root:staff /lines',
  'chmod 640 /lines',
  'chmod 600 /bytes',
  'backup',
  'cluster stop',
])
  dfs(command);

const target = join(import.meta.dirname, 'clusters', VERSION);
cpSync(home, target, {
  recursive: true,
  filter: (path) => !/\/(lock|process\.json|hyrax\.log|secret|scratch|outgoing-backup)$/.test(path),
});
writeFileSync(join(target, 'ann.token'), token);
