// Options that several commands share, and the reading of their values.
import { type Command, InvalidArgumentError } from 'commander';
import { formatSize, parseDuration, parseSize } from '../base/units.ts';
import type { Client } from '../client/client.ts';
import type { ConnectOptions } from '../cluster/connect.ts';
import { parseUrl, requireCluster } from '../cluster/discovery.ts';
import { messageOf } from '../protocol/errors.ts';
import { MAX_CHUNK_BYTES, MAX_REPLICATION, MiB } from '../protocol/limits.ts';

type Parser<Value> = (text: string) => Value;

/** Makes a parser's failure one of bad usage. */
function asArgument<Value>(parse: Parser<Value>): Parser<Value> {
  return (text) => {
    try {
      return parse(text);
    } catch (error) {
      throw new InvalidArgumentError(messageOf(error));
    }
  };
}

export function wholeNumber(least: number, most = Number.MAX_SAFE_INTEGER): Parser<number> {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    const range =
      most === Number.MAX_SAFE_INTEGER ? `of at least ${least}` : `from ${least} to ${most}`;
    throw new InvalidArgumentError(`Write a whole number ${range}.`);
  };
}

function size(least: number, most: number): Parser<number> {
  return asArgument((text) => {
    const bytes = parseSize(text);
    if (bytes < least) throw new Error(`It must be at least ${formatSize(least)}.`);
    if (bytes > most) throw new Error(`It may be at most ${formatSize(most)}.`);
    return bytes;
  });
}

export const parse = {
  chunkSize: size(1, MAX_CHUNK_BYTES),
  memory: size(64 * MiB, Number.POSITIVE_INFINITY),
  sizeOrZero: asArgument((text) => (text === '0' ? 0 : parseSize(text))),
  replication: wholeNumber(1, MAX_REPLICATION),
  port: wholeNumber(0, 65_535),
  slots: wholeNumber(0, 1024),
  urls: asArgument((text) => parseUrl(text).split(',')),
  duration: asArgument(parseDuration),
  durationOrZero: asArgument((text) => (text === '0' ? 0 : parseDuration(text))),
};

/** Gathers the values of a `KEY=VALUE` option that may be repeated. */
export function addPair(text: string, pairs: [string, string][] = []): [string, string][] {
  const at = text.indexOf('=');
  if (at < 1) throw new InvalidArgumentError('Write it as KEY=VALUE.');
  return [...pairs, [text.slice(0, at), text.slice(at + 1)]];
}

export function addClusterOptions(command: Command): Command {
  return command
    .option(
      '--url <url>',
      'the master to use, or several with commas between (default: DFS_URL, or the local cluster)',
    )
    .option('--token <token>', 'its token (default: DFS_TOKEN, which others cannot see)');
}

/** A subcommand that talks to a cluster. */
export function clientCommand(
  parent: Command,
  usage: string,
  description: string,
  example: string,
): Command {
  return addClusterOptions(plainCommand(parent, usage, description, example));
}

/** A subcommand whose help ends with an example. */
export function plainCommand(
  parent: Command,
  usage: string,
  description: string,
  example: string,
): Command {
  return parent
    .command(usage)
    .description(description)
    .addHelpText('after', `\nExample:\n  ${example}`);
}

/** A subcommand that acts on DFS_HOME. It refuses a `--url` in front, rather than ignore it. */
export function homeCommand(
  parent: Command,
  usage: string,
  description: string,
  example: string,
): Command {
  return plainCommand(parent, usage, description, example).hook('preAction', (command) => {
    if (addressOf(command).url === undefined) return;
    command.error(`error: ${command.name()} acts on this machine alone, and takes no --url`);
  });
}

export function addressOf(command: Command): ConnectOptions {
  const { url, token } = command.optsWithGlobals<ConnectOptions>();
  return { url, token };
}

export async function clientOf(command: Command): Promise<Client> {
  const endpoint = await requireCluster(addressOf(command));
  return new (await import('../client/client.ts')).Client(endpoint);
}
