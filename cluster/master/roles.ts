// What a master runs. While it has databases it keeps the replica map, from its own links to the nodes,
// so that it is ready to lead. While it leads it also runs a namenode and a scheduler. Those are made
// anew for each term, so nothing of an earlier one can act in it. A lone master leads from its start.
import { pipeline } from 'node:stream/promises';
import { Router } from 'express';
import type { Logger } from 'pino';
import { BACKUP_ROUTE } from '../../base/disk/backup-file.ts';
import type { Commit } from '../../base/disk/group-commit.ts';
import type { Database } from '../../base/disk/sqlite.ts';
import { bearerToken, type Listener } from '../../base/http/http-server.ts';
import type { Link } from '../../base/http/link.ts';
import { rpcRoutes } from '../../base/http/rpc-server.ts';
import { realWorld } from '../../base/world.ts';
import { openHistory } from '../../mapreduce/scheduler/history.ts';
import { applicationRoutes } from '../../mapreduce/scheduler/routes.ts';
import { Scheduler } from '../../mapreduce/scheduler/scheduler.ts';
import type { ChunkEvent } from '../../namenode/chunk-events.ts';
import { Namenode, type NamenodeOptions } from '../../namenode/namenode.ts';
import { NamenodeState } from '../../namenode/state.ts';
import { adminCalls } from '../../protocol/admin-calls.ts';
import { namenodeCalls } from '../../protocol/namenode-calls.ts';
import { schedulerCalls } from '../../protocol/scheduler-calls.ts';
import { type Hello, type Leading, leaderChannels } from '../server/handshake.ts';
import { type WebhdfsSettings, webhdfsAtMaster } from '../server/webhdfs.ts';
import { Access } from './access.ts';
import { EventFeed } from './event-feed.ts';
import { monitoringAtLeader } from './monitoring.ts';
import type { MasterParts } from './parts.ts';
import { storageForJobs } from './storage-for-jobs.ts';

export interface RolesOptions extends Omit<NamenodeOptions, 'world'>, WebhdfsSettings {
  listener: Listener;
  secret: string;
  localHome?: string;
  log: Logger;
  /** A node has obeyed a leader of that later term. */
  onLaterTerm(term: number): void;
}

/** How the leader of three makes changes. */
export interface Term {
  term: number;
  commits: { namenode: Commit<ChunkEvent>; jobs: Commit<never> };
}

interface Leader extends MasterParts {
  term: number | null;
  routes: Router;
}

export class Roles {
  readonly #options: RolesOptions & NamenodeOptions;
  readonly #feed: EventFeed;
  readonly #nodes = new Map<Link, Hello>();
  #databases: { namenode: NamenodeState; jobs: Database } | undefined;
  #leader: Leader | undefined;

  constructor(options: RolesOptions) {
    this.#options = { ...options, world: realWorld };
    this.#feed = new EventFeed(realWorld, options.log);
  }

  get clusterId(): string | undefined {
    return this.#databases?.namenode.clusterId;
  }

  get awaitsReports(): boolean {
    return this.#databases?.namenode.datanodes.safeMode === 'starting';
  }

  get routes(): Router | undefined {
    return this.#leader?.routes;
  }

  get leader(): MasterParts | undefined {
    return this.#leader;
  }

  /** The namenode's database, unless its disk is still empty. */
  get db(): Database | undefined {
    return this.#databases?.namenode.db;
  }

  /** Makes an empty filesystem if there is none. */
  open(): { namenode: NamenodeState; jobs: Database } {
    if (this.#databases) return this.#databases;
    const namenode = new NamenodeState(this.#options);
    namenode.datanodes.standBy();
    namenode.datanodes.onEvent = (event) => {
      this.#feed.announce(event);
      if (event.kind === 'membership')
        this.#leader?.scheduler.setLeaving(event.node, event.to !== 'member');
    };
    this.#databases = { namenode, jobs: openHistory(this.#options.dir) };
    return this.#databases;
  }

  close(): void {
    this.#endTerm();
    for (const link of this.#nodes.keys()) link.close();
    this.#databases?.namenode.db.close();
    this.#databases?.jobs.close();
    this.#databases = undefined;
  }

  lead(replicated?: Term): void {
    const options = this.#options;
    const { dir, tickets, secret, log, listener, localHome, masters } = options;
    const { namenode: state, jobs: db } = this.open();
    const feed = this.#feed;
    feed.announce(
      replicated
        ? { kind: 'elected', term: replicated.term, url: listener.url }
        : { kind: 'masterStarted' },
    );
    const namenode = new Namenode(options, state, replicated?.commits.namenode);
    const storage = storageForJobs(namenode, replicated !== undefined);
    const commit = replicated?.commits.jobs;
    const scheduler = new Scheduler({
      dir,
      db,
      commit,
      storage,
      tickets,
      log,
      announce: feed.announce,
    });
    for (const { id, membership } of namenode.datanodes.nodes.values()) {
      scheduler.setLeaving(id, membership !== 'member');
    }
    const { applications, blobs } = scheduler;
    const access = new Access({ secret, metadata: namenode.metadata, tickets, applications });
    const parts = { namenode, scheduler, access, feed, secret, masters, localHome };
    const routes = Router().use([
      webhdfsAtMaster({ listener, secret, tickets, log, namenode, access, settings: options }),
      rpcRoutes(namenodeCalls, namenode.handlers, access.forFiles),
      rpcRoutes(adminCalls, namenode.adminHandlers, access.forAdministration),
      Router().get(BACKUP_ROUTE, async (request, response) => {
        access.forAdministration(bearerToken(request));
        await pipeline(await namenode.backups.read(), response);
      }),
      rpcRoutes(schedulerCalls, scheduler.handlers, access.forJobs),
      access.applicationGuard().use(applicationRoutes(applications, blobs, access.forFiles)),
      ...monitoringAtLeader(parts),
    ]);
    this.#leader = { ...parts, term: replicated?.term ?? null, routes };
    for (const [link, hello] of this.#nodes) this.#command(link, hello, this.#leader);
    // Only now may it send commands, since a node obeys none until it has been told who leads.
    namenode.datanodes.lead(namenode.metadata.registry.nodes());
  }

  /** A change that is under way may or may not be made, so its caller is cut off and not answered. */
  stepDown(): void {
    this.#options.listener.server.closeAllConnections();
    this.#endTerm();
  }

  attach(link: Link, hello: Hello): void {
    this.#nodes.set(link, hello);
    link.channel<Leading, Leading>('leading').listen({
      message: ({ term }) => term !== null && this.#options.onLaterTerm(term),
      closed: () => this.#nodes.delete(link),
    });
    this.open().namenode.datanodes.attach(hello.info, link.channel('storage'));
    if (this.#leader) this.#command(link, hello, this.#leader);
  }

  tick(): void {
    if (this.#leader) void this.#leader.namenode.tick();
    else this.#databases?.namenode.datanodes.tick();
    this.#feed.tick();
  }

  #command(link: Link, { info, slots }: Hello, { term, namenode, scheduler }: Leader): void {
    const names = leaderChannels(term);
    link.channel<Leading, Leading>('leading').send({ term });
    namenode.attach(info, link.channel(names.backups));
    scheduler.attach(info, slots, link.channel(names.work));
  }

  #endTerm(): void {
    const leader = this.#leader;
    if (!leader) return;
    this.#leader = undefined;
    leader.scheduler.close();
    leader.namenode.datanodes.standBy();
    for (const link of this.#nodes.keys()) link.end(Object.values(leaderChannels(leader.term)));
  }
}
