import { type ChildProcess, fork } from 'node:child_process';
import { closeSync, openSync, readdirSync, rmdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { eventually } from '../../base/concurrency.ts';
import { compiledPath } from '../../base/package.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { occupantOf } from '../folder-lock.ts';
import type { MasterOptions } from '../master/master.ts';
import type { NodeOptions } from '../node/node.ts';
import { prepareFolder } from '../server/folder.ts';
import { sendSignal } from './signals.ts';

const LOG_FILE = 'hyrax.log';
const STOP_MS = 10_000;
const REAP_MS = 500;

export type Server =
  { role: 'master'; options: MasterOptions } | { role: 'node'; options: NodeOptions };

type DaemonOptions = Server & {
  /**
   * If set, the process ends with its cluster and removes `home`: when its launcher ends if that
   * is the cluster's owner, and otherwise when the file `mark` has gone.
   */
  temporary?: { home: string; mark: string; isOwned: boolean };
};

/** All that a daemon is told. */
export type DaemonConfig = DaemonOptions & { logPath: string };

export type DaemonReport = { url: string } | { error: string };

export interface Daemon {
  child: ChildProcess;
  /** Its address, once it is listening. */
  listening: Promise<string>;
  /** Rejects with the cause if it ends. */
  failed: Promise<never>;
  configure(config: DaemonOptions): void;
}

/** Starts a master or a node in the background. It loads its code, and then waits for `configure`. */
export function launch(role: Server['role'], dir: string): Daemon {
  const logPath = join(dir, LOG_FILE);
  prepareFolder(dir, role);
  const log = openSync(logPath, 'a', 0o600);
  // A launcher's own Node options, such as a loader or a debugger, are not for its daemons.
  const { NODE_OPTIONS: _options, DFS_TOKEN: _token, ...env } = process.env;
  // The folder is only there to be seen in the process list.
  const child = fork(compiledPath('cluster/local/daemon.js'), [role, dir], {
    cwd: dir,
    env,
    execArgv: [],
    stdio: ['ignore', log, log, 'ipc'],
    detached: true,
  });
  closeSync(log);

  const failed = new Promise<never>((_, reject) => {
    child.on('message', (report: DaemonReport) => {
      if ('error' in report) reject(new HyraxError('EIO', report.error));
    });
    child.on('error', reject);
    child.on('close', () => reject(new HyraxError('EIO', `the ${role} ended. See ${logPath}`)));
  });
  const ready = new Promise<string>((resolve) => {
    child.on('message', (report: DaemonReport) => 'url' in report && resolve(report.url));
  });
  const listening = Promise.race([ready, failed]);
  // It may end before anyone has begun to wait for it.
  listening.catch(() => {});
  const configure = (config: DaemonOptions): void =>
    void child.send({ ...config, logPath } satisfies DaemonConfig, () => {});
  return { child, listening, failed, configure };
}

/** Undoes a `launch` that failed before any process, ours or another launcher's, took the folder. */
export function removeIfUnused(dir: string): void {
  try {
    if (readdirSync(dir).some((name) => name !== LOG_FILE)) return;
    rmSync(join(dir, LOG_FILE));
    rmdirSync(dir);
  } catch {
    // It has been taken just now, or was never made. The launch's own error is the one to tell.
  }
}

/** Ends the process that has a folder, and waits until it has gone. Returns whether there was one. */
export async function terminate(dir: string, signal: 'SIGTERM' | 'SIGKILL'): Promise<boolean> {
  const pid = occupantOf(dir)?.pid;
  if (pid === undefined) return false;
  const isGone = (): boolean => occupantOf(dir)?.pid !== pid;
  sendSignal(pid, signal);
  // A paused process handles no signal until it runs again.
  sendSignal(pid, 'SIGCONT');
  if (!(await eventually(isGone, STOP_MS))) sendSignal(pid, 'SIGKILL');
  if (!(await eventually(isGone, STOP_MS)))
    throw new HyraxError('EIO', `process ${pid} does not end`);
  await eventually(() => !sendSignal(pid, 0), REAP_MS);
  return true;
}
