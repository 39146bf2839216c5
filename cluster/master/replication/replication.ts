// Makes a master one of three: it follows or leads as the log decides, and serves only while it leads.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type Request, type RequestHandler, Router } from 'express';
import type { Logger } from 'pino';
import { eventually } from '../../../base/concurrency.ts';
import { bearerToken, readinessRoute } from '../../../base/http/http-server.ts';
import type { Link } from '../../../base/http/link.ts';
import { relay } from '../../../base/http/relay.ts';
import { DATABASE_FILE } from '../../../namenode/metadata/schema.ts';
import { HyraxError } from '../../../protocol/errors.ts';
import { ELECTION_WAIT_MS } from '../../../protocol/limits.ts';
import {
  LEADER_ROUTE,
  MASTERS_HEADER,
  type MasterStatus,
  type Whereabouts,
} from '../../../protocol/masters.ts';
import { sameSecret } from '../../../protocol/tickets.ts';
import { FIRST_INDEX, TICK_MS, UNJOINED } from '../../../raft/core/raft.ts';
import { LogStore } from '../../../raft/log-store.ts';
import { Replica } from '../../../raft/replica.ts';
import type { Metric, Sample } from '../../server/metrics.ts';
import type { Roles } from '../roles.ts';
import { Databases, SNAPSHOT_ROUTE } from './databases.ts';
import { Peers } from './peers.ts';

const DASHBOARD = /^\/ui\//;
const WEBHDFS = /^\/webhdfs(\/|$)/i;

export interface ReplicationOptions {
  dir: string;
  url: string;
  /** All three, this one among them. */
  masters: string[];
  secret: string;
  roles: Roles;
  /** Whether a follower passes WebHDFS requests on, or answers as a standby of HDFS does. */
  webhdfsProxy: boolean;
  log: Logger;
}

export class Replication {
  readonly #options: ReplicationOptions;
  readonly #store: LogStore;
  readonly #databases: Databases;
  readonly #replica: Replica;
  readonly #peers: Peers;
  readonly #ticks: NodeJS.Timeout;
  readonly #firstTerm: number;

  constructor(options: ReplicationOptions) {
    const { dir, url, masters, secret, roles, log } = options;
    this.#options = options;
    const hasData = existsSync(join(dir, DATABASE_FILE));
    this.#store = new LogStore(dir, hasData ? UNJOINED.withData : UNJOINED.empty);
    this.#databases = new Databases({ dir, secret, roles, replica: () => this.#replica });
    this.#replica = new Replica({
      self: url,
      peers: masters.filter((peer) => peer !== url),
      store: this.#store,
      machine: this.#databases,
      send: (to, message) => this.#peers.send(to, message),
      log,
    });
    this.#firstTerm = this.#replica.raft.term;
    const { base } = this.#replica.raft.log;
    if (base.index > 0 && !hasData) {
      throw new HyraxError(
        'ECORRUPT',
        `${dir} has a log but no ${DATABASE_FILE}. Empty the folder, and this master catches up by itself`,
      );
    }
    if (base.index > 0) this.#databases.open();
    this.#peers = new Peers({
      self: () => {
        const hasOwnData = this.#replica.raft.log.base.term === 0;
        const clusterId = this.hasJoined || hasOwnData ? roles.clusterId : undefined;
        return { url, masters, clusterId, pid: process.pid, dir };
      },
      secret,
      log,
      onEvent: (event) => this.#replica.handle(event),
    });
    this.#ticks = setInterval(() => this.#replica.handle({ kind: 'tick' }), TICK_MS);
  }

  /** Whether its databases are the cluster's. A founder's first state may yet be replaced by another's. */
  get hasJoined(): boolean {
    const { commit, log } = this.#replica.raft;
    return log.base.term > 0 && Math.max(commit, this.#databases.applied) > FIRST_INDEX;
  }

  accept(link: Link): void {
    void this.#peers.accept(link);
  }

  noteTerm(term: number): void {
    this.#replica.handle({ kind: 'termSeen', term });
  }

  status(): MasterStatus[] {
    const { url: self, masters, dir } = this.#options;
    return masters.map((url, index) => {
      const isUp = url === self || this.#peers.isLinked(url);
      const known = url === self ? { pid: process.pid, dir } : this.#peers.greetings.get(url);
      const role = !isUp ? 'down' : url === this.#replica.raft.leader ? 'leader' : 'follower';
      return {
        id: `master-${index + 1}`,
        role,
        url,
        pid: known?.pid ?? null,
        dir: known?.dir ?? null,
      };
    });
  }

  metrics(): Metric[] {
    const { url, masters } = this.#options;
    const { term, leader, commit, log, isCatchingUp } = this.#replica.raft;
    const links = masters
      .filter((peer) => peer !== url)
      .map((peer): Sample => [{ peer }, Number(this.#peers.isLinked(peer))]);
    return [
      ['master_has_leader', '1 if it leads or knows which master does', leader ? 1 : 0],
      ['master_catching_up', '1 while its new disk may lack changes', Number(isCatchingUp)],
      ['master_peer_linked', '1 if it is linked to that master', links],
      ['master_term', 'The latest term that it knows', term],
      ['master_elections_total', 'Terms begun since it started', term - this.#firstTerm],
      ['master_log_base_index', 'The last entry that its log has dropped', log.base.index],
      ['master_log_commit_index', 'The last entry that it has applied', commit],
      ['master_log_last_index', 'The last entry that it has stored', log.last.index],
    ];
  }

  /** They come before the leader's own routes, and let a request through only while it is sure to lead. */
  routes(): Router {
    const { url: self, masters, secret } = this.#options;
    const replica = this.#replica;
    const isSettled = (): boolean =>
      replica.leading !== undefined || (replica.raft.leader ?? self) !== self;
    const whileFollowing =
      (handler: RequestHandler): RequestHandler =>
      (request, response, next) =>
        replica.leading === undefined ? handler(request, response, next) : next();
    return Router()
      .use((_request, response, next) => {
        const whereabouts: Whereabouts = { self, leader: replica.raft.leader, masters };
        response.setHeader(MASTERS_HEADER, JSON.stringify(whereabouts));
        next();
      })
      .get(`${SNAPSHOT_ROUTE}/:file`, (request, response) => {
        if (sameSecret(bearerToken(request), secret))
          return this.#databases.serve(request, response);
        throw new HyraxError(
          'EACCES',
          "only another master may do that, with the cluster's secret",
        );
      })
      .use(async ({ path }, _response, next) => {
        // WebHDFS waits out an election here: Hadoop's client spends all its retries without a pause.
        if (WEBHDFS.test(path)) await eventually(isSettled, ELECTION_WAIT_MS);
        next();
      })
      .use(whileFollowing(readinessRoute(() => this.#whyNotServing())))
      .use(
        whileFollowing((request, response) =>
          relay(this.#leaderFor(request), request.originalUrl, request, response, {
            withCredentials: true,
          }),
        ),
      )
      .use((_request, _response, next) => replica.confirm(next))
      .get(LEADER_ROUTE, (_request, response) => {
        response.json({});
      });
  }

  close(): void {
    clearInterval(this.#ticks);
    this.#store.close();
  }

  /** A browser cannot look for the leader, and nor can a WebHDFS client that knows one address. */
  #leaderFor({ path, headers }: Request): string {
    const { leader } = this.#replica.raft;
    const { url, webhdfsProxy } = this.#options;
    const mayRelay = DASHBOARD.test(path) || (webhdfsProxy && WEBHDFS.test(path));
    if (mayRelay && leader !== undefined && leader !== url && !headers.via) return leader;
    throw new HyraxError('ESTANDBY', this.#whyNotServing());
  }

  #whyNotServing(): string {
    const { url, masters } = this.#options;
    const { leader, isCatchingUp } = this.#replica.raft;
    if (leader !== undefined && (isCatchingUp || this.#options.roles.awaitsReports))
      return `${url} is catching up. The leader is ${leader}`;
    if (leader !== undefined && leader !== url)
      return `${url} is a follower. The leader is ${leader}`;
    const away = masters
      .filter((peer) => peer !== url && !this.#peers.isLinked(peer))
      .map((peer) => this.#peers.problems.get(peer) ?? `${peer} does not answer`);
    if (away.length === 0) return 'the masters are electing a leader';
    const need =
      'two of the three must be up and reach each other, and one with a new disk needs both of the others';
    return `the masters have no leader: ${away.join('; ')}. Start those that are down, as dfs cluster start does in a local cluster: ${need}`;
  }
}
