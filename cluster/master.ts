import { userInfo } from 'node:os';
import { resolve } from 'node:path';
import type { Logger } from 'pino';
import { applicationRoutes } from '../mapreduce/scheduler/routes.ts';
import { Scheduler } from '../mapreduce/scheduler/scheduler.ts';
import { Namenode } from '../namenode/namenode.ts';
import { type ListenOptions, listen, serve } from '../protocol/http-server.ts';
import { namenodeCalls } from '../protocol/namenode-calls.ts';
import { type Caller, inProcess } from '../protocol/rpc.ts';
import { type Authenticate, rpcRoutes } from '../protocol/rpc-server.ts';
import { schedulerCalls } from '../protocol/scheduler-calls.ts';
import { sameSecret, Tickets } from '../protocol/tickets.ts';
import { admitNodes } from './admission.ts';
import { occupy } from './folder-lock.ts';
import { makeSecret, readSecret } from './secret.ts';
import type { Service } from './service.ts';

export interface MasterOptions extends ListenOptions {
  dir: string;
  /** By default the one in its folder, made at the first start. */
  secret?: string;
  chunkSize: number;
  replication: number;
  deadAfterMs: number;
}

/** The master: the namenode and the scheduler, behind one port. */
export async function startMaster(options: MasterOptions, log: Logger): Promise<Service> {
  const dir = resolve(options.dir);
  const { server, url } = await listen(options);
  occupy(dir, url);
  const secret = options.secret ?? readSecret(dir) ?? makeSecret(dir);
  const tickets = new Tickets(secret);
  const admin = { user: systemUser(), admin: true };

  const namenode = new Namenode({ ...options, dir, admin, tickets, log });
  const storage = {
    as: (caller: Caller) => inProcess(namenodeCalls, namenode.handlers, caller),
    wasApplied: (caller: Caller) => namenode.transactions.wasApplied(caller),
  };
  const scheduler = new Scheduler({ dir, storage, tickets, log });

  const authenticate: Authenticate = (token) =>
    sameSecret(token, secret)
      ? admin
      : scheduler.applications.get(tickets.check(token, 'act').application).owner;
  const routes = [
    rpcRoutes(namenodeCalls, namenode.handlers, authenticate),
    rpcRoutes(schedulerCalls, scheduler.handlers, authenticate),
    applicationRoutes(scheduler.applications, authenticate),
  ];
  serve(server, routes, log);
  admitNodes(server, secret, namenode, scheduler);
  log.info({ url, dir }, 'the master is listening');

  return {
    url,
    stop: () => {
      scheduler.close();
      namenode.close();
    },
  };
}

function systemUser(): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run under a number that has no name.
    return 'hyrax';
  }
}
