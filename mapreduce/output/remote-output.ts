// A job's output on another cluster. Each attempt writes a file of its own in a hidden folder beside
// the output. The winners' files are gathered in a draft there, and one rename publishes that.
import { randomUUID } from 'node:crypto';
import { posix } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { mapConcurrently } from '../../base/concurrency.ts';
import { RemoteHdfs } from '../../client/hdfs/remote-hdfs.ts';
import type { Bytes } from '../../client/hdfs/remote-requests.ts';
import { codeOf, HyraxError, messageOf } from '../../protocol/errors.ts';
import type { RemoteTarget } from '../../protocol/scheduler-calls.ts';
import { SUCCESS_MARK } from '../plan/parts.ts';
import { checkReplaceable, draftName } from './replacing.ts';

const RENAMES_AT_ONCE = 8;
/** The waits before each new try. A whole job's work depends on these few requests. */
const PAUSES_MS = [200, 1000, 4000, 10_000];

interface StagedPart {
  /** As `stage` returned it. */
  staged: string;
  /** Its name in the output. */
  name: string;
}

export class RemoteOutput {
  readonly #hdfs: RemoteHdfs;
  readonly #path: string;
  readonly #staging: string;
  readonly #draft: string;
  /** Outside the staging folder, so that no cleaning up after a failure can take it. */
  readonly #replaced: string;

  /** Another cluster cannot fence off a deposed leader, so each leader has a `draft` of its own. */
  constructor({ endpoint, path, id }: RemoteTarget, draft = 'draft') {
    this.#hdfs = new RemoteHdfs(endpoint);
    this.#path = path;
    this.#staging = posix.join(posix.dirname(path), draftName(path, id));
    this.#draft = `${this.#staging}/${draft}`;
    this.#replaced = `${this.#staging}.old`;
  }

  check(overwrite: boolean): Promise<void> {
    return checkReplaceable(this.#hdfs, this.#path, this.#hdfs.endpoint.origin, overwrite);
  }

  /** Shows that the output can be written before any task runs. */
  prepare(): Promise<void> {
    return withRetries(() => this.#hdfs.mkdirs(this.#draft));
  }

  /** Writes one attempt's part, and returns its name among the staged files. */
  async stage(content: Bytes): Promise<string> {
    const name = randomUUID();
    await this.#hdfs.create(`${this.#staging}/${name}`, content);
    return name;
  }

  /** Makes the draft, and returns the id by which `publish` can tell it from any other output. */
  async assemble(parts: StagedPart[], isFile = false): Promise<string | undefined> {
    if (isFile) {
      await withRetries(() => this.#hdfs.remove(this.#draft, { recursive: true }));
      await this.#move(`${this.#staging}/${parts[0].staged}`, this.#draft);
    } else {
      await this.#fillDraft(parts);
    }
    return this.#idOf(this.#draft);
  }

  /** Puts the assembled draft in place. It may be called again after a crash at any point. */
  async publish(overwrite: boolean, draftId: string | undefined): Promise<void> {
    if (await this.#exists(this.#draft)) {
      await withRetries(() => this.check(overwrite));
      // HDFS cannot rename onto a folder that holds files.
      if (overwrite && (await this.#exists(this.#path)))
        await this.#move(this.#path, this.#replaced);
      await this.#move(this.#draft, this.#path).catch((error) => this.#rollBack(error));
    } else if (draftId === undefined || draftId !== (await this.#idOf(this.#path))) {
      const lost = `\`${this.#hdfs.urlOf(this.#draft)}': the job's output was removed before it was published. Run the job again`;
      await this.#rollBack(new HyraxError('EIO', lost));
    }
    await Promise.all([this.#remove(this.#replaced), this.discard()]);
  }

  discard(): Promise<void> {
    return this.#remove(this.#staging);
  }

  async #fillDraft(parts: StagedPart[]): Promise<void> {
    for (const folder of new Set(parts.map(({ name }) => posix.dirname(name)))) {
      if (folder !== '.') await withRetries(() => this.#hdfs.mkdirs(`${this.#draft}/${folder}`));
    }
    await mapConcurrently(parts, RENAMES_AT_ONCE, ({ staged, name }) =>
      this.#move(`${this.#staging}/${staged}`, `${this.#draft}/${name}`),
    );
    await withRetries(() =>
      this.#hdfs.create(`${this.#draft}/${SUCCESS_MARK}`, [], { overwrite: true }),
    );
  }

  async #rollBack(error: unknown): Promise<never> {
    try {
      if (await this.#exists(this.#replaced)) await this.#move(this.#replaced, this.#path);
    } catch {
      const where = this.#hdfs.urlOf(this.#replaced);
      throw new HyraxError('EIO', `${messageOf(error)}. Any earlier output is whole, at ${where}`);
    }
    throw error;
  }

  /** What cannot be removed is only a hidden folder, and no reason to fail a job. */
  async #remove(path: string): Promise<void> {
    await this.#hdfs.remove(path, { recursive: true }).catch(() => {});
  }

  /** What a rename keeps of an output's file, or of its folder's mark. Not all servers number files. */
  async #idOf(path: string): Promise<string | undefined> {
    const found = await withRetries(() => this.#hdfs.find(path));
    if (found?.type === 'directory') return this.#idOf(`${path}/${SUCCESS_MARK}`);
    return found && `${found.fileId} ${found.modifiedMs}`;
  }

  async #exists(path: string): Promise<boolean> {
    return (await withRetries(() => this.#hdfs.find(path))) !== undefined;
  }

  #move(from: string, to: string): Promise<void> {
    return withRetries(async (isRepeat) => {
      // It may have been only the answer that was lost.
      if (isRepeat && !(await this.#hdfs.find(from)) && (await this.#hdfs.find(to))) return;
      await this.#hdfs.rename(from, to);
    });
  }
}

async function withRetries<Result>(step: (isRepeat: boolean) => Promise<Result>): Promise<Result> {
  for (let failures = 0; ; failures++) {
    try {
      return await step(failures > 0);
    } catch (error) {
      if (codeOf(error) !== 'EUNREACHABLE' && codeOf(error) !== 'EAGAIN') throw error;
      // Under its own code, a caller would try again for ever.
      if (failures === PAUSES_MS.length) throw new HyraxError('EIO', messageOf(error));
      await sleep(PAUSES_MS[failures]);
    }
  }
}
