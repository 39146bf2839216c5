import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { VersionedFile } from '../../base/disk/durable-file.ts';
import type { Endpoint } from '../../client/master.ts';
import { HyraxError } from '../../protocol/errors.ts';
import type { NodeId } from '../../protocol/storage.ts';
import { exclusively, lastOccupant, occupantOf } from '../folder-lock.ts';
import { readSecret } from '../master/secret.ts';
import type { WebhdfsSettings } from '../server/webhdfs.ts';

/** How a local cluster was last started. */
export interface Settings extends WebhdfsSettings {
  nodes: NodeId[];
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

  constructor(dir = process.env.DFS_HOME || join(homedir(), '.hyrax')) {
    this.dir = resolve(dir);
    this.masterDir = join(this.dir, 'master');
    this.temporaryMark = join(this.dir, '.hyrax-temporary');
    this.settings = new VersionedFile(join(this.dir, 'cluster.json'), 1);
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

  /** Where its master is, or last was. */
  lastUrl(): string | undefined {
    return lastOccupant(this.masterDir)?.url;
  }

  /** How to reach its master, if that is running. */
  endpoint(): Endpoint | undefined {
    const url = occupantOf(this.masterDir)?.url;
    const token = url && readSecret(this.masterDir);
    return url && token ? { url, token } : undefined;
  }
}

export function notRunning(home: Home): HyraxError {
  return new HyraxError(
    'EUNREACHABLE',
    `no cluster is running in ${home.dir}. Start one with dfs cluster start, or name one with --url or DFS_URL`,
  );
}
