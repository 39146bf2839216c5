// cat, head, tail, text and checksum: the commands that read what is in files.
import { posix } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { codeOf, HyraxError, messageOf } from '../../protocol/errors.ts';
import { HEARTBEAT_MS, KiB } from '../../protocol/limits.ts';
import { pathError } from '../../protocol/paths.ts';
import type { OpenFile } from '../../protocol/storage.ts';
import { clientCommand, clientOf } from '../arguments.ts';
import { note, print, printBytes } from '../output.ts';
import { forEachMatch, type Show } from './paths.ts';

const HEAD_TAIL_BYTES = KiB;

/** What Hadoop's `text` decodes and ours does not: by a file's first bytes, or by its name. */
const UNDECODED: [RegExp, 'start' | 'path', string][] = [
  [/^SEQ[^\t-\xff]/, 'start', 'a SequenceFile'],
  [/^Obj[^\t-\xff]/, 'start', 'an Avro file'],
  [/\.(bz2|snappy|lz4|lzo|zst)$/, 'path', 'compressed in a way that only Hadoop reads'],
];

export function addCommands(program: Command): void {
  clientCommand(program, 'cat <path...>', 'print files', "dfs cat '/out/part-*' | head")
    .option('--ignoreCrc', 'ignored: every byte is checked')
    .action(async (paths: string[], _options, command: Command) =>
      cat(await clientOf(command), paths),
    );

  clientCommand(
    program,
    'head <path>',
    'print the first 1,024 bytes of a file',
    'dfs head /books/moby.txt',
  ).action(async (path: string, _options, command: Command) => head(await clientOf(command), path));

  clientCommand(
    program,
    'tail <path>',
    'print the last 1,024 bytes of a file',
    'dfs tail -f /logs/all.log',
  )
    .option('-f', 'go on to print what is appended')
    .action(async (path: string, { f = false }, command: Command) =>
      tail(await clientOf(command), path, f),
    );

  clientCommand(
    program,
    'text <path...>',
    'print files, decompressed',
    "dfs text '/logs/*.gz'",
  ).action(async (paths: string[], _options, command: Command) =>
    text(await clientOf(command), paths),
  );

  clientCommand(
    program,
    'checksum <path...>',
    'print the checksums that HDFS would',
    'dfs checksum /books/moby.txt',
  ).action(async (paths: string[], _options, command: Command) =>
    checksum(await clientOf(command), paths),
  );
}

function forEachFile(
  client: Client,
  commandName: string,
  patterns: string[],
  act: (file: OpenFile, show: Show) => Promise<void>,
): Promise<void> {
  return forEachMatch(client, commandName, patterns, async ({ path, type }, show) => {
    if (type === 'file') return act(await client.open(path), show);
    throw pathError('EISDIR', path, `For its files, use '${posix.join(path, '*')}'`);
  });
}

function cat(client: Client, patterns: string[]): Promise<void> {
  return forEachFile(client, 'cat', patterns, (file) => printBytes(client.read(file)));
}

function head(client: Client, pattern: string): Promise<void> {
  return forEachFile(client, 'head', [pattern], (file) =>
    printBytes(client.read(file, 0, HEAD_TAIL_BYTES)),
  );
}

function tail(client: Client, pattern: string, follow: boolean): Promise<void> {
  return forEachFile(client, 'tail', [pattern], async (first) => {
    await printBytes(client.read(first, Math.max(0, first.size - HEAD_TAIL_BYTES)));
    for (let seen = first; follow; await sleep(HEARTBEAT_MS)) {
      const { size, modifiedMs } = await client.namenode('stat', { path: seen.path });
      if (size === seen.size && modifiedMs === seen.modifiedMs) continue;
      const file = await client.open(seen.path);
      const hasGrown = file.version === seen.version;
      if (!hasGrown) note(`tail: \`${file.path}' was replaced or truncated`);
      await printBytes(
        client.read(file, hasGrown ? seen.size : Math.max(0, file.size - HEAD_TAIL_BYTES)),
      );
      seen = file;
    }
  });
}

async function text(client: Client, patterns: string[]): Promise<void> {
  const { createUnzip } = await import('node:zlib');
  await forEachFile(client, 'text', patterns, async (file) => {
    const { path, size } = file;
    let start = '';
    for await (const piece of client.read(file, 0, 4)) start += piece.toString('latin1');
    const kind = UNDECODED.find(([pattern, of]) => pattern.test(of === 'path' ? path : start))?.[2];
    if (kind) throw new HyraxError('EINVAL', `\`${path}' is ${kind}. dfs cat prints its bytes`);
    const isZipped = start.startsWith('\x1f\x8b') || (size > 0 && path.endsWith('.deflate'));
    if (!isZipped) return printBytes(client.read(file));
    await pipeline(client.read(file), createUnzip(), printBytes).catch((error: unknown) => {
      if (!codeOf(error)?.startsWith('Z_')) throw error;
      throw new HyraxError('ECORRUPT', `\`${path}' cannot be decompressed (${messageOf(error)})`);
    });
  });
}

async function checksum(client: Client, patterns: string[]): Promise<void> {
  const { hadoopChecksum } = await import('../../client/operations/hadoop-checksum.ts');
  await forEachFile(client, 'checksum', patterns, async (file, show) => {
    const { algorithm, bytes } = await hadoopChecksum(client.read(file), file.chunkSize);
    print(`${show(file.path)}\t${algorithm}\t${bytes}`);
  });
}
