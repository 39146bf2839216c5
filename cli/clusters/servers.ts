// namenode and datanode: a master or a node in the foreground.
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { type Command, Option } from 'commander';
import type { Logger } from 'pino';
import type { ListenOptions } from '../../base/http/http-server.ts';
import { parseUrl } from '../../cluster/discovery.ts';
import type { Role } from '../../cluster/server/folder.ts';
import type { Service } from '../../cluster/server/service.ts';
import type { WebhdfsSettings } from '../../cluster/server/webhdfs.ts';
import { codeOf, HyraxError } from '../../protocol/errors.ts';
import {
  DEFAULT_BACKUP_EVERY_MS,
  DEFAULT_CHUNK_BYTES,
  DEFAULT_DEAD_AFTER_MS,
  DEFAULT_EXECUTOR_BYTES,
  DEFAULT_PORT,
  DEFAULT_REPLICATION,
} from '../../protocol/limits.ts';
import { addressOf, parse, plainCommand } from '../arguments.ts';
import { reportError } from '../output.ts';
import { normalizeEnvironment, serverOption } from './server-options.ts';

export const WEBHDFS_HELP = {
  trustUserName: 'let WebHDFS clients use files as whatever user.name they give, with no token',
  webhdfsProxy: 'pass WebHDFS file bytes through the master, for clients that cannot reach nodes',
};

export const KEEP_REMOVED_HELP =
  'how long the trash keeps things; 0 turns it off (default: as before, and 1d on a new cluster)';

interface ServerOptions {
  dir: string;
  host: string;
  port: number;
  advertise?: string;
  tokenFile?: string;
  tlsCert?: string;
  tlsKey?: string;
  logFile?: string;
}

interface MasterFlags extends ServerOptions, WebhdfsSettings {
  chunkSize: number;
  replication: number;
  deadAfter: number;
  backupEvery: number;
  keepRemoved?: number;
  peers?: string[];
}

interface NodeFlags extends ServerOptions {
  namenode: string;
  rack: string;
  slots: number;
  executorMemory: number;
  reserve?: number;
}

export function addCommands(program: Command): void {
  const master = serverCommand(
    program,
    'namenode',
    'run a master in the foreground',
    'dfs namenode --dir /srv/hyrax --host 0.0.0.0',
    DEFAULT_PORT,
    [
      serverOption('--chunk-size <size>', 'for new files')
        .argParser(parse.chunkSize)
        .default(DEFAULT_CHUNK_BYTES, '64M'),
      serverOption('--replication <n>', 'for new files')
        .argParser(parse.replication)
        .default(DEFAULT_REPLICATION),
      serverOption(
        '--dead-after <duration>',
        "the silence after which a node's chunks are copied again",
      )
        .argParser(parse.duration)
        .default(DEFAULT_DEAD_AFTER_MS, '30s'),
      serverOption('--backup-every <duration>', 'how often its metadata is copied to nodes')
        .argParser(parse.duration)
        .default(DEFAULT_BACKUP_EVERY_MS, '1m'),
      serverOption(
        '--peers <urls>',
        'three masters with commas between, this one among them',
      ).argParser(parse.urls),
      serverOption('--keep-removed <duration>', KEEP_REMOVED_HELP).argParser(parse.durationOrZero),
      serverOption('--trust-user-name', WEBHDFS_HELP.trustUserName),
      serverOption('--webhdfs-proxy', WEBHDFS_HELP.webhdfsProxy),
    ],
  ).action((flags: MasterFlags, command: Command) =>
    runService('master', flags, (log) => runMaster(flags, command, log)),
  );

  const node = serverCommand(
    program,
    'datanode',
    'run a node in the foreground',
    'dfs datanode --dir /srv/hyrax --namenode http://master:9870 --token-file secret',
    0,
    [
      serverOption(
        '--namenode <url>',
        "a master's address, or several with commas between",
      ).makeOptionMandatory(),
      serverOption('--rack <name>', 'replicas are spread over racks')
        // Hadoop writes a rack as a path.
        .argParser((name) => name.replace(/^\/(?=.)/, ''))
        .default('default'),
      serverOption('--slots <n>', 'tasks at once')
        .argParser(parse.slots)
        .default(availableParallelism()),
      serverOption('--executor-memory <size>', 'for each task')
        .argParser(parse.memory)
        .default(DEFAULT_EXECUTOR_BYTES, '1G'),
      serverOption(
        '--reserve <size>',
        'disk space that chunks may not take (default: 1G, or a tenth of a small disk)',
      ).argParser(parse.sizeOrZero),
    ],
  ).action((flags: NodeFlags, command: Command) =>
    runService('node', flags, (log) => runNode(flags, command, log)),
  );

  program.hook('preSubcommand', (_, command) => {
    if (command === master || command === node) normalizeEnvironment(command);
  });
}

async function runMaster(flags: MasterFlags, command: Command, log: Logger): Promise<Service> {
  const { dir, tokenFile } = flags;
  // A cluster that has run has nodes with its secret, which a slip in the path must not replace.
  const isNew = !existsSync(resolve(dir, 'namenode.db'));
  // Nor may each of three masters make a secret of its own.
  if (tokenFile !== undefined && isNew && !flags.peers && !existsSync(tokenFile)) {
    const { makeSecret } = await import('../../cluster/master/secret.ts');
    await usingFile('--token-file', tokenFile, makeSecret);
  }
  const secret = await secretOf(command);
  const { startMaster } = await import('../../cluster/master/master.ts');
  const times = {
    deadAfterMs: flags.deadAfter,
    backupEveryMs: flags.backupEvery,
    keepRemovedMs: flags.keepRemoved,
  };
  return startMaster({ ...flags, ...times, secret, tls: await tlsOf(flags) }, log);
}

async function runNode(flags: NodeFlags, command: Command, log: Logger): Promise<Service> {
  const secret = await secretOf(command);
  if (secret === undefined) {
    throw new HyraxError(
      'EAUTH',
      `a node needs the cluster's secret, which is in the file "secret" in the master's folder. Give --token-file or set DFS_TOKEN`,
    );
  }
  const { startNode } = await import('../../cluster/node/node.ts');
  const sizes = { executorBytes: flags.executorMemory, reserveBytes: flags.reserve };
  const masterUrl = parseUrl(flags.namenode);
  return startNode({ ...flags, ...sizes, secret, masterUrl, tls: await tlsOf(flags) }, log);
}

async function tlsOf({ tlsCert, tlsKey }: ServerOptions): Promise<ListenOptions['tls']> {
  if (tlsCert === undefined && tlsKey === undefined) return undefined;
  if (tlsCert === undefined || tlsKey === undefined) {
    throw new HyraxError('EINVAL', 'TLS needs both --tls-cert and --tls-key');
  }
  const read = (path: string): Promise<string> => readFile(path, 'utf8');
  return {
    cert: await usingFile('--tls-cert', tlsCert, read),
    key: await usingFile('--tls-key', tlsKey, read),
  };
}

/** Blames the flag, where the system's error would name only a path. */
async function usingFile<Result>(
  flag: string,
  path: string,
  use: (path: string) => Result | Promise<Result>,
): Promise<Result> {
  try {
    return await use(path);
  } catch (error) {
    throw new HyraxError(
      'EINVAL',
      `cannot open ${path} (${codeOf(error)}). Check ${flag}, and that this account may use the file and its folder`,
    );
  }
}

function serverCommand(
  program: Command,
  name: string,
  description: string,
  example: string,
  port: number,
  own: Option[],
): Command {
  const options = [
    serverOption('--dir <folder>', 'where it keeps its data').makeOptionMandatory(),
    serverOption('--host <host>', 'the interface to listen on').default('127.0.0.1'),
    serverOption('--port <port>', 'the port to listen on; 0 picks a free one')
      .argParser(parse.port)
      .default(port),
    serverOption('--advertise <url>', 'the address at which others reach it').argParser(parseUrl),
    serverOption('--tls-cert <file>', 'a certificate in PEM; with it, the port speaks only TLS'),
    serverOption('--tls-key <file>', "the certificate's private key"),
    serverOption(
      '--log-file <file>',
      'log to this file, which is rotated, and not to standard error',
    ),
    serverOption(
      '--token-file <file>',
      "a file that holds the cluster's secret; a new master makes it if it is missing",
    ),
    new Option(
      '--token <secret>',
      'the secret itself (default: DFS_TOKEN, which others cannot see)',
    ),
    ...own,
  ];
  return options.reduce(
    (command, option) => command.addOption(option),
    plainCommand(program, name, description, example),
  );
}

/** A flag comes before the environment, and a file before the secret itself. */
async function secretOf(command: Command): Promise<string | undefined> {
  const { tokenFile } = command.opts<ServerOptions>();
  const { token } = addressOf(command);
  const fileWins = token === undefined || command.getOptionValueSource('tokenFile') === 'cli';
  if (tokenFile === undefined || !fileWins) return token ?? (process.env.DFS_TOKEN || undefined);
  const text = await readFile(tokenFile, 'utf8').catch((error: unknown) => {
    throw new HyraxError(
      'EINVAL',
      `cannot read the secret from ${tokenFile} (${codeOf(error)}). Copy the master's secret there, or correct --token-file`,
    );
  });
  return text.trim();
}

async function runService(
  role: Role,
  { dir, logFile }: ServerOptions,
  start: (log: Logger) => Promise<Service>,
): Promise<void> {
  const { createLog, stopOnSignals } = await import('../../cluster/server/service.ts');
  const { prepareFolder } = await import('../../cluster/server/folder.ts');
  let log: Logger | undefined;
  try {
    // First, since the log and the secret may be meant to lie in it.
    prepareFolder(resolve(dir), role);
    log = logFile === undefined ? createLog() : await usingFile('--log-file', logFile, createLog);
    const service = await start(log);
    stopOnSignals(service, log);
    await service.failed;
  } catch (error) {
    if (logFile !== undefined) log?.fatal({ err: error }, 'cannot run');
    reportError('dfs', error);
    // Its port may be open already, and would keep the process alive.
    process.exit();
  }
}
