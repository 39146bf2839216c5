import { existsSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join, resolve } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { Router } from 'express';
import type { Logger } from 'pino';
import { type ListenOptions, listen, serve } from '../../base/http/http-server.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { HEARTBEAT_MS } from '../../protocol/limits.ts';
import { LOG_FILE, type MasterStatus } from '../../protocol/masters.ts';
import { Tickets } from '../../protocol/tickets.ts';
import { occupy } from '../folder-lock.ts';
import type { Service } from '../server/service.ts';
import { type WebhdfsSettings, webhdfsErrors } from '../server/webhdfs.ts';
import { admitLinks } from './admission.ts';
import { monitoringAtMaster } from './monitoring.ts';
import type { Replication } from './replication/replication.ts';
import { Roles } from './roles.ts';
import { checkSecret, ownSecret, readSecret } from './secret.ts';

export interface MasterOptions extends ListenOptions, WebhdfsSettings {
  dir: string;
  /** By default the one in its folder, made at the first start. */
  secret?: string;
  /** The addresses of three masters, its own among them. Without them it is alone. */
  peers?: string[];
  chunkSize: number;
  replication: number;
  deadAfterMs: number;
  backupEveryMs: number;
  keepRemovedMs?: number;
  /** The folder of the local cluster that it belongs to, if it does. */
  localHome?: string;
}

/** The master: the namenode and the scheduler, behind one port. */
export async function startMaster(options: MasterOptions, log: Logger): Promise<Service> {
  // Most of this heap is the replica map, and V8 would let garbage grow to three times as much.
  setFlagsFromString('--heap-growing-percent=30');
  if (options.secret !== undefined) checkSecret(options.secret, 'Give none');
  const { peers, webhdfsProxy = false } = options;
  const dir = resolve(options.dir);
  const replicating = peers && (await import('./replication/replication.ts'));
  const listener = await listen(options);
  const { url } = listener;
  checkPeers(options, dir, url);
  occupy(dir, url);
  const secret = options.secret ?? ownSecret(dir);

  let replication: Replication | undefined;
  const alone: MasterStatus = { id: 'master', role: 'leader', url, pid: process.pid, dir };
  const roles = new Roles({
    ...options,
    dir,
    listener,
    secret,
    log,
    initialAdmin: systemUser(),
    tickets: new Tickets(secret),
    masters: () => replication?.status() ?? [alone],
    onLaterTerm: (term) => replication?.noteTerm(term),
  });
  if (!replicating) roles.lead();
  else
    replication = new replicating.Replication({
      dir,
      url,
      masters: peers,
      secret,
      roles,
      webhdfsProxy,
      log,
    });

  const leaderRoutes = Router().use((request, response, next) => {
    if (!roles.routes) throw new HyraxError('ESTANDBY', 'this master has stopped leading');
    roles.routes(request, response, next);
  });
  const routes = replication ? [replication.routes(), leaderRoutes] : [leaderRoutes];
  const monitoring = monitoringAtMaster({ roles, secret, peers, replication });
  serve(listener, [...monitoring, ...routes, webhdfsErrors(listener, log)], log);
  admitLinks({ listener, secret, roles, replication, masters: peers ?? [url] });
  const ticks = setInterval(() => roles.tick(), HEARTBEAT_MS);
  log.info({ url, dir }, 'the master is listening');

  return {
    url,
    stop: () => {
      clearInterval(ticks);
      roles.close();
      replication?.close();
    },
  };
}

function checkPeers({ peers, secret, tls }: MasterOptions, dir: string, url: string): void {
  const refuse = (why: string): never => {
    throw new HyraxError('EINVAL', why);
  };
  if (!peers) {
    if (!existsSync(join(dir, LOG_FILE))) return;
    refuse(
      `${dir} is the folder of one of three masters, and alone it might lack their latest changes. Give --peers. If the other two are lost, start new ones from empty folders`,
    );
  } else if (peers.length !== 3 || new Set(peers).size !== 3) {
    refuse('--peers takes the addresses of three masters, with commas between');
  } else if (!peers.includes(url)) {
    refuse(
      `--peers must include this master, whose address is ${url}. Write it so, or give another with --advertise`,
    );
  } else if (tls && peers.some((peer) => !peer.startsWith('https:'))) {
    refuse('with a certificate, each address in --peers must start with https://');
  } else if (secret === undefined && readSecret(dir) === undefined) {
    refuse('the three masters need one secret. Give each the same file with --token-file');
  }
}

function systemUser(): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run under a number that has no name.
    return 'hyrax';
  }
}
