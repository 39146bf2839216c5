import { posix } from 'node:path';
import type { Command } from 'commander';
import { mapConcurrently } from '../../base/concurrency.ts';
import type { Client } from '../../client/client.ts';
import { isRemotePath, parseRemotePath } from '../../client/hdfs/remote-address.ts';
import { RemoteHdfs } from '../../client/hdfs/remote-hdfs.ts';
import { type CopyEnd, clusterEnd, remoteEnd } from '../../client/operations/copy-ends.ts';
import { EXISTS_REMEDY, isEarlierCopy, isUpToDate } from '../../client/operations/update.ts';
import { glob } from '../../client/paths/glob.ts';
import { codeOf, HyraxError } from '../../protocol/errors.ts';
import { IO_BYTES } from '../../protocol/limits.ts';
import { childPath, insideItself, pathError } from '../../protocol/paths.ts';
import { accessTimeOf, type FileStatus } from '../../protocol/storage.ts';
import { clientCommand, clientOf } from '../arguments.ts';
import { STOP_SIGNALS, undoOnInterrupt, warn } from '../output.ts';
import { TransferProgress } from '../progress.ts';
import { expand, forEach } from './paths.ts';
import {
  addCopyOptions,
  type CopyOptions,
  existingOf,
  UPDATE_OPTION,
  withTarget,
} from './transfers.ts';

/** Each file under way holds up to a chunk in memory, so large ones go one at a time. */
const SMALL_FILES_AT_ONCE = 16;

interface Source {
  from: CopyEnd;
  entry: FileStatus;
}

interface Step extends Source {
  path: string;
  isSkipped?: boolean;
}

export function addCommands(program: Command): void {
  addCopyOptions(
    clientCommand(
      program,
      'cp <path...>',
      'copy files and folders, also to and from a Hadoop cluster',
      'dfs cp /logs /backup\n  dfs cp webhdfs://namenode:9870/data/2026 /data',
    ),
    true,
  )
    .usage('[options] <source...> <target>')
    .option(...UPDATE_OPTION)
    .action(async (paths: string[], options: CopyOptions, command: Command) => {
      if (paths.length < 2) command.error('error: cp needs a source and a target');
      await cp(() => clientOf(command), ...withTarget(paths), options);
    });
}

/** `connect` is called only if a path is on our own cluster. */
async function cp(
  connect: () => Promise<Client>,
  patterns: string[],
  given: string,
  options: CopyOptions,
): Promise<void> {
  const client = [...patterns, given].every(isRemotePath) ? undefined : await connect();
  const locate = async (text: string): Promise<{ end: CopyEnd; path: string }> => {
    if (client && !isRemotePath(text))
      return { end: clusterEnd(client), path: await client.resolve(text) };
    const { endpoint, path } = parseRemotePath(text);
    return { end: remoteEnd(new RemoteHdfs(endpoint)), path };
  };

  await forEach('cp', [given], async () => {
    const { end: to, path: target } = await locate(given);
    const sources: Source[] = [];
    await forEach('cp', patterns, async (pattern) => {
      const { end: from, path } = await locate(pattern);
      const matches = client && !from.origin ? expand(client, pattern) : matchesAt(from, path);
      for (const entry of await matches) sources.push({ from, entry });
    });
    if (sources.length === 0) return;

    const existing = await to.find(target);
    const entries = sources.map(({ entry }) => entry);
    const isCopy =
      options.update && (await isEarlierCopy(sources[0].from, entries, to, existing, given));
    const isFolder = existing?.type === 'directory' && !isCopy;
    const needsFolder =
      sources.length > 1 || (given.endsWith('/') && sources[0].entry.type === 'file');
    const folder = isFolder || needsFolder ? target : posix.dirname(target);
    const type = (await to.find(folder))?.type;
    if (type !== 'directory') throw pathError(type ? 'ENOTDIR' : 'ENOENT', to.origin + folder);

    const steps = new Map<string, Step>();
    await forEach('cp', sources, async (source) => {
      const path = isFolder ? posix.join(target, posix.basename(source.entry.path)) : target;
      await plan(steps, { ...source, path }, to, await to.find(path), options);
    });
    await carryOut([...steps.values()], to, options);
  });
}

function matchesAt(end: CopyEnd, pattern: string): Promise<FileStatus[]> {
  return glob(end, pattern).catch((error: unknown) => {
    throw codeOf(error) === 'ENOENT' ? pathError('ENOENT', end.origin + pattern) : error;
  });
}

/** Adds an entry and all below it. What is in the way is reported, and the rest still goes. */
async function plan(
  steps: Map<string, Step>,
  step: Step,
  to: CopyEnd,
  existing: FileStatus | undefined,
  options: CopyOptions,
): Promise<void> {
  const { from, entry, path } = step;
  const [source, target] = [from.origin + entry.path, to.origin + path];
  if (steps.has(path)) throw pathError('EEXIST', target, 'Two of the sources have that name');
  if (existing && existing.type !== entry.type) {
    throw pathError(existing.type === 'file' ? 'ENOTDIR' : 'EISDIR', target);
  }
  if (existing?.type === 'file' && existingOf(options) === 'refuse')
    throw pathError('EEXIST', target, EXISTS_REMEDY);
  if (source === target)
    throw new HyraxError('EINVAL', `\`${source}' to \`${target}': are identical`);
  if (target.startsWith(source.replace(/\/?$/, '/'))) throw insideItself(source, target);
  steps.set(path, { ...step, isSkipped: options.update && isUpToDate(entry, existing) });
  if (entry.type === 'file') return;

  const there = new Map<string, FileStatus>();
  if (existing) for await (const child of to.list(path)) there.set(child.path, child);
  for await (const child of from.list(entry.path)) {
    const next = { from, entry: child, path: childPath(path, posix.basename(child.path)) };
    await forEach('cp', [next], () => plan(steps, next, to, there.get(next.path), options));
  }
}

async function carryOut(steps: Step[], to: CopyEnd, options: CopyOptions): Promise<void> {
  const { d = false, p, update, chunkSize, replication } = options;
  const overwrite = existingOf(options) !== 'refuse';
  const files = steps.filter(({ entry, isSkipped }) => entry.type === 'file' && !isSkipped);
  const progress = new TransferProgress(files.reduce((total, { entry }) => total + entry.size, 0));
  const done = new Set(steps.filter(({ isSkipped }) => isSkipped));
  let isInterrupted = false;
  const copy = (step: Step): Promise<void> =>
    forEach('cp', [step], async ({ from, entry, path }) => {
      if (isInterrupted) return;
      async function* content(): AsyncGenerator<Uint8Array> {
        for await (const piece of from.read(entry)) {
          progress.advance(piece.length);
          yield piece;
        }
      }
      // Two addresses may lead to one HDFS, which would empty the source before it was read.
      const direct = d && !(overwrite && from.origin && path === entry.path);
      const mode = p ? entry.mode : undefined;
      const modifiedMs = update ? entry.modifiedMs : undefined;
      const settings = {
        size: entry.size,
        overwrite,
        direct,
        chunkSize,
        replication,
        mode,
        modifiedMs,
      };
      await (entry.type === 'file' ? to.write(path, content(), settings) : to.mkdir(path));
      done.add(step);
    });
  const end = async (): Promise<void> => {
    progress.clear();
    const warning = await to.close();
    if (warning) warn(warning);
  };

  // The finished files get their sources' times, so that `--update` can go on from there.
  const interrupted = async (): Promise<void> => {
    isInterrupted = true;
    const undated = update ? [] : files.filter((step) => done.has(step));
    await mapConcurrently(undated, SMALL_FILES_AT_ONCE, ({ path, entry: { modifiedMs } }) =>
      to.setAttributes(path, { modifiedMs }),
    ).finally(end);
  };

  const copyAll = async (): Promise<void> => {
    await mapConcurrently(
      steps.filter(({ entry }) => entry.type === 'directory'),
      1,
      copy,
    );
    await mapConcurrently(
      files.filter(({ entry }) => entry.size <= IO_BYTES),
      SMALL_FILES_AT_ONCE,
      copy,
    );
    await mapConcurrently(
      files.filter(({ entry }) => entry.size > IO_BYTES),
      1,
      copy,
    );
    if (p)
      await keepAttributes(
        steps.filter((step) => done.has(step)),
        to,
      );
  };
  await undoOnInterrupt(interrupted, copyAll, STOP_SIGNALS).finally(end);
}

/** A folder comes after its contents, since its mode may shut us out. */
function keepAttributes(steps: Step[], to: CopyEnd): Promise<void> {
  return forEach('cp', steps.toReversed(), async ({ entry, path }) => {
    const { mode, modifiedMs, owner, group } = entry;
    await to.setAttributes(path, { mode, modifiedMs, accessedMs: accessTimeOf(entry) });
    // As with cp on a disk, a user who may not change the owner stays the owner.
    await to.setAttributes(path, { owner, group }).catch((error: unknown) => {
      if (codeOf(error) !== 'EACCES') throw error;
    });
  });
}
