import { posix } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Request, Response } from 'express';
import { realWorld } from '../../base/world.ts';
import { ChunkReader } from '../../client/chunk-reader.ts';
import { Upload } from '../../client/upload.ts';
import { codeOf, HyraxError } from '../../protocol/errors.ts';
import { HEARTBEAT_MS, SAFE_MODE_MS } from '../../protocol/limits.ts';
import { type NamenodeCalls, namenodeCalls } from '../../protocol/namenode-calls.ts';
import { inProcess, type Rpc } from '../../protocol/rpc.ts';
import type { OpenFile } from '../../protocol/storage.ts';
import type { Preview } from '../../protocol/views.ts';
import type { MasterParts } from '../master/parts.ts';
import { OneTimeCodes } from './one-time-codes.ts';
import { PREVIEW_BYTES, previewOf } from './preview.ts';
import { UploadSlots } from './upload-slots.ts';
import type { Visitor } from './visitor.ts';

const DOWNLOAD_CODE_MS = 30_000;

/** A browser reaches only the master, so the master reads and writes files for it, as its user. */
export class Transfers {
  readonly #master: MasterParts;
  readonly #codes = new OneTimeCodes<{ path: string; visitor: Visitor }>(
    realWorld,
    DOWNLOAD_CODE_MS,
  );
  readonly #uploads = new UploadSlots();

  constructor(master: MasterParts) {
    this.#master = master;
  }

  async preview(path: string, visitor: Visitor): Promise<Preview> {
    const namenode = this.#namenodeFor(visitor);
    const [file] = await namenode('open', { paths: [path] });
    const pieces: Buffer[] = [];
    for await (const piece of bytesOf(file, namenode, PREVIEW_BYTES)) pieces.push(piece);
    return previewOf(Buffer.concat(pieces), file.size);
  }

  downloadCode(path: string, visitor: Visitor): string {
    this.#master.namenode.metadata.tree.getFile(path, 'read', visitor);
    return this.#codes.issue({ path, visitor });
  }

  async download(request: Request, response: Response): Promise<void> {
    const grant = this.#codes.redeem(String(request.query.code));
    if (!grant) throw new HyraxError('EAUTH', 'this link has been used. Press Download again');
    const namenode = this.#namenodeFor(grant.visitor);
    const [file] = await namenode('open', { paths: [grant.path] });
    // The length lets the browser tell a download that was cut short from a whole one.
    response.attachment(posix.basename(file.path)).set({
      'content-type': 'application/octet-stream',
      'content-length': String(file.size),
      'content-security-policy': "default-src 'none'; sandbox",
    });
    await pipeline(bytesOf(file, namenode, file.size), response);
  }

  async checkUpload(path: string, overwrite: boolean, visitor: Visitor): Promise<void> {
    const upload = new Upload(this.#namenodeFor(visitor), { lease: 'trial' });
    await upload.check(path, overwrite ? 'overwrite' : 'create');
  }

  async upload(request: Request, response: Response, visitor: Visitor): Promise<void> {
    const path = String(request.query.path);
    const mode = request.query.overwrite === 'true' ? 'overwrite' : 'create';
    const namenode = this.#namenodeFor(visitor);
    const upload = new Upload(namenode);
    try {
      await upload.check(path, mode);
      await this.#uploads.run(request, async (body) => {
        const content = await upload.write(body, await namenode('session', {}));
        await upload.commit([{ path, ...content }], { mode, parents: true, release: true });
      });
      response.json({ result: upload.warning });
    } finally {
      // A browser reads no refusal until it has sent all.
      request.resume();
      await upload.release();
    }
  }

  /** Like a client's: the token is checked at each call, and EAGAIN is retried. */
  #namenodeFor({ token }: Visitor): Rpc<NamenodeCalls> {
    const { namenode, access } = this.#master;
    return async (name, args) => {
      for (const endMs = performance.now() + SAFE_MODE_MS; ; await sleep(HEARTBEAT_MS / 5)) {
        try {
          return await inProcess(
            namenodeCalls,
            namenode.handlers,
            access.forFiles(token),
          )(name, args);
        } catch (error) {
          if (codeOf(error) !== 'EAGAIN' || performance.now() > endMs) throw error;
        }
      }
    };
  }
}

async function* bytesOf(
  { chunks }: OpenFile,
  namenode: Rpc<NamenodeCalls>,
  length: number,
): AsyncGenerator<Buffer> {
  const reader = new ChunkReader(async (id) => (await namenode('locate', { chunks: [id] }))[0]);
  let left = length;
  for (const chunk of chunks) {
    if (left <= 0) return;
    yield* reader.read(chunk, 0, Math.min(chunk.size, left));
    left -= chunk.size;
  }
}
