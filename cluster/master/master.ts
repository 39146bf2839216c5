import { userInfo } from 'node:os';
import { resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { setFlagsFromString } from 'node:v8';
import { Router } from 'express';
import type { Logger } from 'pino';
import { BACKUP_ROUTE } from '../../base/disk/backup-file.ts';
import { bearerToken, type ListenOptions, listen, serve } from '../../base/http/http-server.ts';
import { type Authenticate, rpcRoutes } from '../../base/http/rpc-server.ts';
import { realWorld } from '../../base/world.ts';
import { applicationRoutes } from '../../mapreduce/scheduler/routes.ts';
import { Scheduler } from '../../mapreduce/scheduler/scheduler.ts';
import type { Backups } from '../../namenode/backups/backups.ts';
import { Namenode } from '../../namenode/namenode.ts';
import { adminCalls } from '../../protocol/admin-calls.ts';
import { HEARTBEAT_MS } from '../../protocol/limits.ts';
import { namenodeCalls } from '../../protocol/namenode-calls.ts';
import { type Caller, inProcess } from '../../protocol/rpc.ts';
import { schedulerCalls } from '../../protocol/scheduler-calls.ts';
import { Tickets } from '../../protocol/tickets.ts';
import { occupy } from '../folder-lock.ts';
import type { Service } from '../server/service.ts';
import { type WebhdfsSettings, webhdfsAtMaster } from '../server/webhdfs.ts';
import { Access } from './access.ts';
import { admitNodes } from './admission.ts';
import { EventFeed } from './event-feed.ts';
import { monitoringAtMaster } from './monitoring.ts';
import { checkSecret, ownSecret } from './secret.ts';

export interface MasterOptions extends ListenOptions, WebhdfsSettings {
  dir: string;
  /** By default the one in its folder, made at the first start. */
  secret?: string;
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
  const dir = resolve(options.dir);
  const listener = await listen(options);
  const { url } = listener;
  occupy(dir, url);
  const secret = options.secret ?? ownSecret(dir);
  const tickets = new Tickets(secret);

  const initialAdmin = systemUser();
  const namenode = new Namenode({ ...options, dir, initialAdmin, tickets, world: realWorld, log });
  const { metadata } = namenode;
  const storage = {
    as: (caller: Caller) => inProcess(namenodeCalls, namenode.handlers, caller),
    wasApplied: (caller: Caller) => metadata.transactions.wasApplied(caller),
  };
  const feed = new EventFeed(realWorld, log);
  feed.announce({ kind: 'masterStarted' });
  const scheduler = new Scheduler({ dir, storage, tickets, log, announce: feed.announce });
  for (const { id, membership } of namenode.datanodes.nodes.values()) {
    scheduler.setLeaving(id, membership !== 'member');
  }
  namenode.datanodes.onEvent = (event) => {
    feed.announce(event);
    if (event.kind === 'membership') scheduler.setLeaving(event.node, event.to !== 'member');
  };

  const { applications } = scheduler;
  const access = new Access({ secret, metadata, tickets, applications });
  const routes = [
    ...webhdfsAtMaster({ listener, secret, tickets, log, namenode, access, settings: options }),
    rpcRoutes(namenodeCalls, namenode.handlers, access.forFiles),
    rpcRoutes(adminCalls, namenode.adminHandlers, access.forAdministration),
    backupRoute(namenode.backups, access.forAdministration),
    rpcRoutes(schedulerCalls, scheduler.handlers, access.forJobs),
    access.applicationGuard().use(applicationRoutes(applications, access.forFiles)),
    ...monitoringAtMaster({
      namenode,
      scheduler,
      access,
      feed,
      secret,
      localHome: options.localHome,
    }),
  ];
  serve(listener, routes, log);
  admitNodes(listener, secret, namenode, scheduler);
  const ticks = setInterval(() => {
    void namenode.tick();
    feed.tick();
  }, HEARTBEAT_MS);
  log.info({ url, dir }, 'the master is listening');

  return {
    url,
    stop: () => {
      clearInterval(ticks);
      scheduler.close();
      namenode.close();
    },
  };
}

function backupRoute(backups: Backups, authenticate: Authenticate): Router {
  return Router().get(BACKUP_ROUTE, async (request, response) => {
    authenticate(bearerToken(request));
    await pipeline(await backups.read(), response);
  });
}

function systemUser(): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run under a number that has no name.
    return 'hyrax';
  }
}
