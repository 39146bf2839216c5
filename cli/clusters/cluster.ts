import { type Command, InvalidArgumentError } from 'commander';
import { formatSize } from '../../base/units.ts';
import type { Client } from '../../client/client.ts';
import { isSameMaster, parseUrl } from '../../cluster/discovery.ts';
import type { LocalCluster } from '../../cluster/local/local-cluster.ts';
import type { WebhdfsSettings } from '../../cluster/server/webhdfs.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { clientCommand, clientOf, homeCommand, parse, wholeNumber } from '../arguments.ts';
import { print, printJson, table, warn } from '../output.ts';
import { KEEP_REMOVED_HELP, WEBHDFS_HELP } from './servers.ts';

interface StartOptions extends WebhdfsSettings {
  nodes?: number;
  masters?: number;
  port?: number;
  chunkSize?: number;
  replication?: number;
  slots?: number;
  executorMemory?: number;
  deadAfter?: number;
  backupEvery?: number;
  keepRemoved?: number;
  json?: boolean;
}

function masterCount(text: string): number {
  if (text === '1' || text === '3') return Number(text);
  throw new InvalidArgumentError('Write 1 or 3.');
}

async function localCluster(): Promise<LocalCluster> {
  return new (await import('../../cluster/local/local-cluster.ts')).LocalCluster();
}

/** The local cluster, to stop or change it. Whoever has set DFS_URL to another does not mean this one. */
export async function intendedCluster(): Promise<LocalCluster> {
  const cluster = await localCluster();
  const named = process.env.DFS_URL;
  if (!named || isSameMaster(parseUrl(named), cluster.home.lastUrl())) return cluster;
  throw new HyraxError(
    'EINVAL',
    `this acts only on the local cluster in ${cluster.home.dir}, and DFS_URL names another, ${named}. Unset DFS_URL if you mean the local one`,
  );
}

export function addCommands(program: Command): void {
  const group = program
    .command('cluster')
    .description('run a cluster on this machine, in DFS_HOME');

  homeCommand(
    group,
    'start',
    'start the local cluster; settings left out stay as they last were',
    'dfs cluster start --nodes 4',
  )
    .option('--nodes <n>', 'how many nodes (default: 3)', wholeNumber(1, 100))
    .option('--masters <n>', '1, or 3 to survive the loss of any one (default: 1)', masterCount)
    .option('--port <port>', "the master's port; 0 picks a free one (default: 9870)", parse.port)
    .option('--chunk-size <size>', 'for new files (default: 64M)', parse.chunkSize)
    .option('--replication <n>', 'for new files (default: 3)', parse.replication)
    .option(
      '--slots <n>',
      'tasks at once on each node (default: the cores, shared out)',
      parse.slots,
    )
    .option('--executor-memory <size>', 'for each task (default: 1G)', parse.memory)
    .option(
      '--dead-after <duration>',
      "the silence after which a node's chunks are copied again (default: 30s)",
      parse.duration,
    )
    .option(
      '--backup-every <duration>',
      "how often the master's metadata is copied to nodes (default: 1m)",
      parse.duration,
    )
    .option('--keep-removed <duration>', KEEP_REMOVED_HELP, parse.durationOrZero)
    .option('--trust-user-name', WEBHDFS_HELP.trustUserName)
    .option('--no-trust-user-name', 'ask WebHDFS clients for a token (the default)')
    .option('--webhdfs-proxy', WEBHDFS_HELP.webhdfsProxy)
    .option('--no-webhdfs-proxy', 'send WebHDFS clients to the nodes (the default)')
    .option('--json', 'print JSON')
    .action(async (options: StartOptions) => {
      const { executorMemory, deadAfter, backupEvery, keepRemoved, json, ...changes } = options;
      const cluster = await localCluster();
      await cluster.start({
        ...changes,
        executorBytes: executorMemory,
        deadAfterMs: deadAfter,
        backupEveryMs: backupEvery,
        keepRemovedMs: keepRemoved,
      });
      const { Client } = await import('../../client/client.ts');
      const client = new Client(cluster.endpoint);
      await printStatus(client, json);
      if (json) return;
      print(`\nThe dashboard is at ${client.master.url}/ and dfs ui gives a link that signs in.`);
    });

  clientCommand(
    group,
    'status',
    "show the master and each node's state",
    'dfs cluster status --json',
  )
    .option('--json', 'print JSON')
    .action(async ({ json }, command: Command) => printStatus(await clientOf(command), json));

  homeCommand(
    group,
    'stop',
    'stop the local cluster, and keep its data',
    'dfs cluster stop',
  ).action(async () => {
    const cluster = await intendedCluster();
    const wasRunning = await cluster.stop();
    print(
      wasRunning
        ? `Stopped. The data stays in ${cluster.home.dir}`
        : `No cluster is running in ${cluster.home.dir}`,
    );
  });

  homeCommand(group, 'add-node', 'add a node to the local cluster', 'dfs cluster add-node')
    .option('--json', 'print JSON')
    .action(async ({ json }) => {
      const id = await (await intendedCluster()).addNode();
      if (json) printJson({ id });
      else print(`${id} is live`);
    });
}

async function printStatus(client: Client, json: boolean | undefined): Promise<void> {
  const { master, masters, nodes } = await client.namenode('cluster', {});
  const { url } = client.master;
  if (json) return printJson({ url, master, masters, nodes });
  const masterRows = masters.map(({ id, role, pid, url }) => [
    id,
    role,
    role === 'down' ? '' : String(pid),
    url,
  ]);
  if (masters.length > 1)
    print(`${table([['MASTER', 'ROLE', 'PID', 'ADDRESS'], ...masterRows])}\n`);
  else print(`The master is at ${url} (pid ${master.pid}, ${master.dir})\n`);
  const rows = nodes.map(({ id, state, isUp, pid, url, freeBytes }) =>
    isUp ? [id, state, String(pid), url, formatSize(freeBytes)] : [id, state],
  );
  print(
    nodes.length > 0
      ? table([['NODE', 'STATE', 'PID', 'ADDRESS', 'FREE'], ...rows])
      : 'No node has joined.',
  );
  for (const { id, isUp, diskFault } of nodes) {
    if (isUp && diskFault) warn(`${id} gets no new chunks until its disk is mended: ${diskFault}`);
  }
}
