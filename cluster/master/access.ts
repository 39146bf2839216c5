import { Router } from 'express';
import { bearerToken } from '../../base/http/http-server.ts';
import type { Authenticate } from '../../base/http/rpc-server.ts';
import type { Applications } from '../../mapreduce/scheduler/applications.ts';
import type { Metadata } from '../../namenode/metadata/metadata.ts';
import { HyraxError } from '../../protocol/errors.ts';
import type { Identity } from '../../protocol/rpc.ts';
import { sameSecret, type Tickets } from '../../protocol/tickets.ts';

export interface AccessOptions {
  secret: string;
  metadata: Pick<Metadata, 'admin' | 'tokens'>;
  tickets: Tickets;
  applications: Pick<Applications, 'get'>;
}

type Bearer =
  | { kind: 'administrator' }
  | { kind: 'user'; mayRunJobs: boolean }
  /** A node, for a WebHDFS client. */
  | { kind: 'standIn' }
  /** A job's own code, or a worker on its behalf. */
  | { kind: 'job'; application: string };

/** Which tokens each group of the master's routes accepts. Each part checks permissions itself. */
export class Access {
  readonly #options: AccessOptions;

  constructor(options: AccessOptions) {
    this.#options = options;
  }

  readonly forFiles: Authenticate = (token) => this.#identify(token).identity;

  /** A job's ticket is refused, since a redirect or a delegation token would outlast the job. */
  readonly forWebhdfs: Authenticate = (token) => {
    const { bearer, identity } = this.#identify(token);
    if (bearer.kind === 'administrator' || bearer.kind === 'user') return identity;
    throw new HyraxError('EAUTH', "WebHDFS takes a user's token, not a ticket");
  };

  readonly forJobs: Authenticate = (token) => {
    const { bearer, identity } = this.#identify(token);
    if (bearer.kind === 'standIn') throw new HyraxError('EACCES', 'WebHDFS is for files only');
    if (bearer.kind === 'job') throw new HyraxError('EACCES', 'a job may use files, but not jobs');
    if (bearer.kind === 'administrator' || bearer.mayRunJobs) return identity;
    throw new HyraxError(
      'EACCES',
      `this token may not run jobs. The administrator makes one that may with dfs token create ${identity.user} --jobs`,
    );
  };

  readonly forAdministration: Authenticate = (token) => {
    const { bearer, identity } = this.#identify(token);
    if (bearer.kind === 'administrator') return identity;
    throw new HyraxError('EACCES', "only the administrator may do that, with the cluster's secret");
  };

  /** Guards the routes of applications: of those, a job's ticket opens only its own blobs. */
  applicationGuard(): Router {
    return Router().use('/applications/:application', (request, _response, next) => {
      const token = bearerToken(request);
      const { bearer } = this.#identify(token);
      const fetchesOwnBlob =
        bearer.kind === 'job' &&
        bearer.application === request.params.application &&
        request.method === 'GET' &&
        request.path.startsWith('/blobs/');
      if (!fetchesOwnBlob) this.forJobs(token);
      next();
    });
  }

  #identify(token: string): { bearer: Bearer; identity: Identity } {
    const { secret, metadata, tickets, applications } = this.#options;
    if (sameSecret(token, secret)) {
      return { bearer: { kind: 'administrator' }, identity: metadata.admin };
    }
    const known = metadata.tokens.find(token);
    if (known) {
      const { user, groups, id: tokenId, jobs: mayRunJobs } = known;
      const identity = { user, groups, tokenId, admin: false };
      return { bearer: { kind: 'user', mayRunJobs }, identity };
    }
    const grant = tickets.check(token, 'act', 'standIn');
    if (grant.may === 'standIn') {
      metadata.tokens.checkNotRevoked(grant.who, 'transfer');
      return { bearer: { kind: 'standIn' }, identity: { ...grant.who, admin: false } };
    }
    const { application } = grant;
    const { owner } = applications.get(application);
    metadata.tokens.checkNotRevoked(owner, 'job');
    return { bearer: { kind: 'job', application }, identity: { ...owner, admin: false } };
  }
}
