import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { VersionedFile } from '../../base/disk/durable-file.ts';
import type { Endpoint } from '../../client/master.ts';
import { HyraxError } from '../../protocol/errors.ts';
import type { NodeId } from '../../protocol/storage.ts';
import { exclusively, lastOccupant, occupantOf } from '../folder-lock.ts';
import { makeSecret, readSecret, secretPath } from '../master/secret.ts';
import { prepareFolder } from '../server/folder.ts';
import type { WebhdfsSettings } from '../server/webhdfs.ts';

/** How a local cluster was last started. */
export interface Settings extends WebhdfsSettings {
  nodes: NodeId[];
  /** 1 or 3. The others' ports follow the first's, unless that is 0. */
  masters?: number;
  port: number;
  chunkSize: number;
  replication: number;
  /** For each node. By default the machine's cores are shared out. */
  slots?: number;
  executorBytes: number;
  deadAfterMs: number;
  backupEveryMs: number;
  /** If it was never given, the master's own record holds. */
  keepRemovedMs?: number;
}

/** The folder of a local cluster. */
export class Home {
  readonly dir: string;
  readonly masterDir: string;
  /**
   * A file that is there if the cluster is to end with the program that started it. The whole folder
   * is removed then, so no file of a user's may have this name by chance.
   */
  readonly temporaryMark: string;
  readonly settings: VersionedFile<Settings>;
  readonly #ports: VersionedFile<{ ports: number[] }>;

  constructor(dir = process.env.DFS_HOME || join(homedir(), '.hyrax')) {
    this.dir = resolve(dir);
    this.masterDir = join(this.dir, 'master');
    this.temporaryMark = join(this.dir, '.hyrax-temporary');
    this.settings = new VersionedFile(join(this.dir, 'cluster.json'), 1);
    this.#ports = new VersionedFile(join(this.dir, 'masters.json'), 1);
  }

  /** Reads and writes the settings in one step, so that two commands lose no change of the other's. */
  changeSettings(change: (saved: Settings | undefined) => Settings): Settings {
    return exclusively(join(this.dir, 'cluster.lock'), () => {
      const settings = change(this.settings.read());
      this.settings.write(settings);
      return settings;
    });
  }

  nodeDir(id: NodeId): string {
    return join(this.dir, id);
  }

  nodeDirs(): string[] {
    return (this.settings.read()?.nodes ?? []).map((id) => this.nodeDir(id));
  }

  /** The first is `masterDir`, so a cluster grows to three masters with no move. */
  masterDirs({ masters }: Partial<Settings> = {}): string[] {
    const others =
      masters !== 3 && !this.#ports.read() ? [] : [`${this.masterDir}-2`, `${this.masterDir}-3`];
    return [this.masterDir, ...others];
  }

  /** Where its masters are, or last were, with commas between. */
  lastUrl(): string {
    return this.masterDirs()
      .flatMap((dir) => lastOccupant(dir)?.url ?? [])
      .join();
  }

  /** Three masters' are in a file of their own, since a master's folder may be wiped. */
  lastPorts(): number[] {
    const url = lastOccupant(this.masterDir)?.url;
    return this.#ports.read()?.ports ?? (url ? [Number(new URL(url).port)] : []);
  }

  /** Gives three masters their folders and one secret. */
  prepareMasters(dirs: string[], ports: number[]): void {
    let secret = dirs.map(readSecret).find(Boolean);
    for (const dir of dirs) {
      prepareFolder(dir, 'master');
      secret = readSecret(dir) ?? makeSecret(secretPath(dir), secret);
    }
    this.#ports.write({ ports });
  }

  secret(): string | undefined {
    return this.masterDirs().map(readSecret).find(Boolean);
  }

  /** How to reach those of its masters that are running, if any is. */
  endpoint(): Endpoint | undefined {
    const url = this.masterDirs()
      .flatMap((dir) => occupantOf(dir)?.url ?? [])
      .join();
    const token = url && this.secret();
    return url && token ? { url, token } : undefined;
  }
}

export function notRunning(home: Home): HyraxError {
  return new HyraxError(
    'EUNREACHABLE',
    `no cluster is running in ${home.dir}. Start one with dfs cluster start, or name one with --url or DFS_URL`,
  );
}
