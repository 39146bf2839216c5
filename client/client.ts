import { posix } from 'node:path';
import { batched } from '../base/concurrency.ts';
import type { AdminCalls } from '../protocol/admin-calls.ts';
import { codeOf, HyraxError } from '../protocol/errors.ts';
import { MAX_BATCH } from '../protocol/limits.ts';
import { entriesOf } from '../protocol/listing.ts';
import type { NamenodeCalls, Session } from '../protocol/namenode-calls.ts';
import type { Rpc } from '../protocol/rpc.ts';
import type { ChunkId, ChunkRef, FileStatus, OpenFile } from '../protocol/storage.ts';
import { ChunkReader, type LocalNode } from './chunk-reader.ts';
import { isRemotePath, parseRemotePath } from './hdfs/remote-address.ts';
import { type Endpoint, MasterConnection } from './master.ts';
import { clusterPathOf, localPathOf } from './paths/path-schemes.ts';
import { walk } from './paths/tree.ts';
import { type Layout, Upload } from './upload.ts';

/** The filesystem, as the commands, the library and the executors use it. */
export class Client {
  readonly master: MasterConnection;
  readonly namenode: Rpc<NamenodeCalls>;
  readonly admin: Rpc<AdminCalls>;
  readonly chunks: ChunkReader;
  readonly #local: LocalNode | undefined;
  #session: Session | undefined;

  constructor(endpoint: Endpoint, local?: LocalNode) {
    this.master = new MasterConnection(endpoint);
    this.namenode = this.master.sharedRpc();
    this.admin = this.master.rpc();
    this.#local = local;
    const locate = (chunks: ChunkId[]) => this.namenode('locate', { chunks });
    const together = batched(MAX_BATCH, locate);
    // One chunk that may not be read must not fail the others in its batch.
    const alone = (id: ChunkId) => async (error: unknown) => {
      if (codeOf(error) !== 'EACCES') throw error;
      return (await locate([id]))[0];
    };
    this.chunks = new ChunkReader((id) => together(id).catch(alone(id)), local);
  }

  async session(): Promise<Session> {
    this.#session ??= await this.namenode('session', {});
    return this.#session;
  }

  /** A user's path made absolute and plain. Every other method expects such a path. */
  async resolve(path: string): Promise<string> {
    if (typeof path !== 'string' || path === '') {
      throw new HyraxError('EINVAL', `a path must be a string that is not empty`);
    }
    const own = clusterPathOf(path);
    return posix.resolve(own.startsWith('/') ? '/' : (await this.session()).home, own);
  }

  /** As `resolve`, but it also takes `file:` and `webhdfs://` paths, which keep their scheme. */
  async qualify(path: string): Promise<string> {
    if (isRemotePath(path)) {
      const remote = parseRemotePath(path);
      return remote.endpoint.origin + remote.path;
    }
    const local = localPathOf(path);
    return local === undefined ? this.resolve(path) : `file:${local}`;
  }

  /** The cluster's defaults, for whatever the caller has not set. */
  async layout(settings: Partial<Layout> = {}): Promise<Layout> {
    const defaults = await this.session();
    return {
      chunkSize: settings.chunkSize ?? defaults.chunkSize,
      replication: settings.replication ?? defaults.replication,
    };
  }

  /** The status of a path, or nothing if it does not exist. */
  async find(path: string): Promise<FileStatus | undefined> {
    try {
      return await this.namenode('stat', { path });
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return undefined;
      throw error;
    }
  }

  /** A folder's children, in order of name. */
  async *list(path: string): AsyncGenerator<FileStatus> {
    for (let after = ''; ; ) {
      const entries = entriesOf(await this.namenode('list', { path, after }));
      yield* entries;
      if (entries.length < MAX_BATCH) return;
      after = posix.basename(entries[entries.length - 1].path);
    }
  }

  /** All that is below a folder, each folder just before its contents. */
  walk(path: string): AsyncGenerator<FileStatus> {
    return walk(this, path);
  }

  async open(path: string): Promise<OpenFile> {
    const [file] = await this.namenode('open', { paths: [path] });
    return file;
  }

  /** Bytes `start` to `end` of a file, all checked. `path` only names it in errors. */
  async *read(
    file: { path: string; chunks: readonly ChunkRef[] },
    start = 0,
    end = Number.POSITIVE_INFINITY,
    scratch?: Buffer,
  ): AsyncGenerator<Buffer> {
    try {
      yield* this.chunks.readJoined(file.chunks, start, end, scratch);
    } catch (error) {
      if (!(error instanceof HyraxError)) throw error;
      throw new HyraxError(error.code, `\`${file.path}': ${error.message}`, { cause: error });
    }
  }

  upload(lease?: string): Upload {
    return new Upload(this.namenode, { lease, near: this.#local?.id });
  }
}
