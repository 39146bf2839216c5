import { constants } from 'node:buffer';
import { posix } from 'node:path';
import { PassThrough, Readable, Writable } from 'node:stream';
import { codeOf, HyraxError } from '../protocol/errors.ts';
import { IO_BYTES, MAX_CHUNK_BYTES, MAX_REPLICATION } from '../protocol/limits.ts';
import { childPath, pathError } from '../protocol/paths.ts';
import type { FileStatus } from '../protocol/storage.ts';
import type { Client } from './client.ts';
import type {
  FileData,
  FileSystem,
  FolderEntry,
  WriteFlag,
  WriteOptions,
} from './file-system-types.ts';

export type { FileSystem };

type Writing = WriteOptions & { flag?: WriteFlag };

const MODES = { w: 'overwrite', wx: 'create', a: 'append' } as const;

export function fileSystemOf(client: Client): FileSystem {
  const stat = async (path: string): Promise<FileStatus> =>
    client.namenode('stat', { path: await client.resolve(path) });

  return {
    readFile: (async (path: string, options?: BufferEncoding | { encoding?: BufferEncoding }) => {
      const { encoding } = optionsOf(options);
      const bytes = await readWhole(client, path);
      return encoding ? bytes.toString(encoding) : bytes;
    }) as FileSystem['readFile'],

    writeFile: async (path, data, options) => write(client, path, data, optionsOf(options)),

    appendFile: async (path, data, options) =>
      write(client, path, data, { ...optionsOf(options), flag: 'a' }),

    createReadStream(path, options) {
      const { encoding, start = 0, end = Number.POSITIVE_INFINITY } = optionsOf(options);
      checkWhole('start', start, 0);
      if (end !== Number.POSITIVE_INFINITY) checkWhole('end', end, start);
      async function* content(): AsyncGenerator<Buffer> {
        yield* client.read(await client.open(await client.resolve(path)), start, end + 1);
      }
      return Readable.from(content(), { objectMode: false, encoding });
    },

    createWriteStream(path, options) {
      const { flags, ...rest } = optionsOf(options);
      return writeStream(client, path, { ...rest, flag: flags });
    },

    readdir: (async (given: string, options?: { recursive?: boolean; withFileTypes?: boolean }) => {
      const folder = await client.resolve(given);
      const entries: (string | FolderEntry)[] = [];
      for await (const entry of options?.recursive ? client.walk(folder) : client.list(folder)) {
        if (options?.withFileTypes) {
          const { base: name, dir: parentPath } = posix.parse(entry.path);
          entries.push({ name, parentPath, ...kindOf(entry) });
        } else {
          entries.push(entry.path.slice(childPath(folder, '').length));
        }
      }
      return entries;
    }) as FileSystem['readdir'],

    async stat(path) {
      const status = await stat(path);
      const { size, mode, owner, group, replication, chunkSize, modifiedMs: mtimeMs } = status;
      const times = { mtime: new Date(mtimeMs), mtimeMs };
      return { size, mode, owner, group, replication, chunkSize, ...times, ...kindOf(status) };
    },

    async mkdir(path, options) {
      const parents = options?.recursive;
      await client.namenode('mkdir', { path: await client.resolve(path), parents });
    },

    async rename(source, target) {
      const [from, to] = [await client.resolve(source), await client.resolve(target)];
      await client.namenode('rename', { from, to, overwrite: true });
    },

    async rm(given, { recursive = false, force = false } = {}) {
      try {
        const { path, type } = await stat(given);
        if (type === 'directory' && !recursive) {
          throw pathError('EISDIR', path, 'Pass { recursive: true } to remove it');
        }
        await client.namenode('remove', { path, recursive });
      } catch (error) {
        if (!force || codeOf(error) !== 'ENOENT') throw error;
      }
    },
  };
}

function optionsOf<Options extends { encoding?: BufferEncoding }>(
  given: BufferEncoding | Options | undefined,
): Partial<Options> {
  const options = (typeof given === 'string' ? { encoding: given } : (given ?? {})) as Options;
  if (options.encoding && !Buffer.isEncoding(options.encoding)) {
    throw new HyraxError('EINVAL', `"${options.encoding}" is not an encoding that Node knows`);
  }
  return options;
}

function checkWhole(name: string, value: number, least: number, most?: number): void {
  if (Number.isSafeInteger(value) && value >= least && value <= (most ?? value)) return;
  const range = most === undefined ? `of at least ${least}` : `from ${least} to ${most}`;
  throw new HyraxError('EINVAL', `${name} must be a whole number ${range}, not ${value}`);
}

function kindOf({ type }: FileStatus): Pick<FolderEntry, 'isFile' | 'isDirectory'> {
  return { isFile: () => type === 'file', isDirectory: () => type === 'directory' };
}

async function readWhole(client: Client, path: string): Promise<Buffer> {
  const file = await client.open(await client.resolve(path));
  if (file.size > Math.min(constants.MAX_LENGTH, 2 ** 31 - 1)) {
    throw new HyraxError('ELIMIT', `\`${file.path}' is over 2 GiB. Use createReadStream`);
  }
  const bytes = Buffer.allocUnsafe(file.size);
  let filled = 0;
  for await (const piece of client.read(file)) filled += piece.copy(bytes, filled);
  return bytes;
}

async function write(client: Client, given: string, data: FileData, how: Writing): Promise<void> {
  const { flag = 'w', encoding, chunkSize, replication } = how;
  if (!Object.hasOwn(MODES, flag)) {
    throw new HyraxError('EINVAL', `the flag must be "w", "wx" or "a", not "${flag}"`);
  }
  if (chunkSize !== undefined) checkWhole('chunkSize', chunkSize, 1, MAX_CHUNK_BYTES);
  if (replication !== undefined) checkWhole('replication', replication, 1, MAX_REPLICATION);
  const path = await client.resolve(given);
  const existing = flag === 'a' ? await client.find(path) : undefined;
  const layout = await client.layout(existing?.type === 'file' ? existing : how);

  const upload = client.upload();
  try {
    await upload.check(path, MODES[flag]);
    const content = await upload.write(bytesOf(data, encoding), layout);
    await upload.commit([{ path, ...content }], {
      mode: MODES[flag],
      parents: true,
      release: true,
    });
  } finally {
    await upload.release();
  }
  if (upload.warning) process.emitWarning(`${path} is ${upload.warning}`, 'HyraxWarning');
}

/** The pieces of an iterable are copied, since their source may use a buffer again. */
async function* bytesOf(data: FileData, encoding?: BufferEncoding): AsyncGenerator<Uint8Array> {
  const isWhole = typeof data === 'string' || data instanceof Uint8Array;
  if (!isWhole && !(Symbol.iterator in Object(data) || Symbol.asyncIterator in Object(data))) {
    throw notData();
  }
  for await (const piece of isWhole ? [data] : data) {
    if (typeof piece === 'string') yield Buffer.from(piece, encoding);
    else if (piece instanceof Uint8Array) yield isWhole ? piece : Buffer.from(piece);
    else throw notData();
  }
}

function notData(): HyraxError {
  return new HyraxError('EINVAL', 'data must be a string, bytes, or an iterable of those');
}

function writeStream(client: Client, path: string, how: Writing): Writable {
  const pipe = new PassThrough({ highWaterMark: IO_BYTES }).on('error', () => {});
  const written = write(client, path, pipe, how);
  const stream = new Writable({
    defaultEncoding: how.encoding,
    // The pipe holds on to a piece after its writer has been told that it may use it again.
    write: (piece: Buffer, _encoding, done) => pipe.write(Buffer.from(piece), () => done()),
    final(done) {
      pipe.end();
      written.then(() => done(), done);
    },
    destroy(error, done) {
      pipe.destroy();
      const finish = (): void => done(error);
      written.then(finish, finish);
    },
  });
  written.catch((error: Error) => stream.destroy(error));
  return stream;
}
