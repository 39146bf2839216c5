import { readFile } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { type Command, Option } from 'commander';
import type { Logger } from 'pino';
import { parseUrl } from '../cluster/discovery.ts';
import type { Service } from '../cluster/service.ts';
import { HyraxError } from '../protocol/errors.ts';
import {
  DEFAULT_CHUNK_BYTES,
  DEFAULT_DEAD_AFTER_MS,
  DEFAULT_EXECUTOR_BYTES,
  DEFAULT_PORT,
  DEFAULT_REPLICATION,
} from '../protocol/limits.ts';
import { addressOf, localCommand, parse } from './arguments.ts';
import { reportError } from './output.ts';

const MIN_SECRET_LENGTH = 16;

interface ServerOptions {
  dir: string;
  host: string;
  port: number;
  advertise?: string;
  tokenFile?: string;
}

export function addServerCommands(program: Command): void {
  serverCommand(
    program,
    'namenode',
    'run a master in the foreground',
    'dfs namenode --dir /srv/hyrax --host 0.0.0.0',
    DEFAULT_PORT,
  )
    .addOption(
      new Option('--chunk-size <size>', 'for new files')
        .argParser(parse.chunkSize)
        .default(DEFAULT_CHUNK_BYTES, '64M'),
    )
    .option('--replication <n>', 'for new files', parse.replication, DEFAULT_REPLICATION)
    .addOption(
      new Option(
        '--dead-after <duration>',
        "the silence after which a node's chunks are copied again",
      )
        .argParser(parse.duration)
        .default(DEFAULT_DEAD_AFTER_MS, '30s'),
    )
    .action(
      (
        options: ServerOptions & { chunkSize: number; replication: number; deadAfter: number },
        command: Command,
      ) =>
        runService(async (log) => {
          const secret = await secretOf(command);
          if (
            secret !== undefined &&
            (secret.length < MIN_SECRET_LENGTH || !/^[!-~]+$/.test(secret))
          ) {
            throw new HyraxError(
              'EINVAL',
              `a cluster's secret needs at least ${MIN_SECRET_LENGTH} ASCII characters and no spaces. Give none, and one is made`,
            );
          }
          const { startMaster } = await import('../cluster/master.ts');
          return startMaster({ ...options, secret, deadAfterMs: options.deadAfter }, log);
        }),
    );

  serverCommand(
    program,
    'datanode',
    'run a node in the foreground',
    'dfs datanode --dir /srv/hyrax --namenode http://master:9870 --token-file secret',
    0,
  )
    .requiredOption('--namenode <url>', "the master's address")
    .option('--rack <name>', 'replicas are spread over racks', 'default')
    .option('--slots <n>', 'tasks at once', parse.slots, availableParallelism())
    .addOption(
      new Option('--executor-memory <size>', 'for each task')
        .argParser(parse.memory)
        .default(DEFAULT_EXECUTOR_BYTES, '1G'),
    )
    .action(
      (
        options: ServerOptions & {
          namenode: string;
          rack: string;
          slots: number;
          executorMemory: number;
        },
        command: Command,
      ) =>
        runService(async (log) => {
          const secret = await secretOf(command);
          if (secret === undefined) {
            throw new HyraxError(
              'EAUTH',
              `a node needs the cluster's secret, which is in the file "secret" in the master's folder. Give --token-file or set DFS_TOKEN`,
            );
          }
          const { startNode } = await import('../cluster/node.ts');
          return startNode(
            {
              ...options,
              secret,
              masterUrl: parseUrl(options.namenode),
              executorBytes: options.executorMemory,
            },
            log,
          );
        }),
    );
}

function serverCommand(
  program: Command,
  name: string,
  description: string,
  example: string,
  port: number,
): Command {
  return localCommand(program, name, description, example)
    .requiredOption('--dir <folder>', 'where it keeps its data')
    .option('--host <host>', 'the interface to listen on', '127.0.0.1')
    .option('--port <port>', 'the port to listen on; 0 picks a free one', parse.port, port)
    .option('--advertise <url>', 'the address at which others reach it', parseUrl)
    .option('--token-file <file>', "a file that holds the cluster's secret")
    .option('--token <secret>', 'the secret itself (default: DFS_TOKEN, which others cannot see)');
}

async function secretOf(command: Command): Promise<string | undefined> {
  const { tokenFile } = command.opts<ServerOptions>();
  if (tokenFile !== undefined) return (await readFile(tokenFile, 'utf8')).trim();
  return addressOf(command).token ?? (process.env.DFS_TOKEN || undefined);
}

async function runService(start: (log: Logger) => Promise<Service>): Promise<void> {
  const { createLog, stopOnSignals } = await import('../cluster/service.ts');
  try {
    const service = await start(createLog());
    stopOnSignals(service);
    await service.failed;
  } catch (error) {
    reportError('dfs', error);
    // Its port may be open already, and would keep the process alive.
    process.exit();
  }
}
