import { Router } from 'express';
import { bearerToken } from '../../base/http/http-server.ts';
import { rpcRoutes } from '../../base/http/rpc-server.ts';
import { realWorld } from '../../base/world.ts';
import { homeOf } from '../../namenode/namespace/namespace.ts';
import { type DashboardCalls, dashboardCalls } from '../../protocol/dashboard-calls.ts';
import { HyraxError } from '../../protocol/errors.ts';
import type { Caller, Handlers } from '../../protocol/rpc.ts';
import { SIGN_IN_MS } from '../../protocol/views.ts';
import type { MasterParts } from '../master/parts.ts';
import { FaultButtons } from './fault-buttons.ts';
import { JobViews } from './job-views.ts';
import { OneTimeCodes } from './one-time-codes.ts';
import { Sessions } from './sessions.ts';
import { StorageViews } from './storage-views.ts';
import { Transfers } from './transfers.ts';
import { type Visitor, visitorWith } from './visitor.ts';

/** All that the page asks the leader for, under `/ui`. */
export function dashboard(master: MasterParts): Router {
  const sessions = new Sessions(master.secret);
  const signInCodes = new OneTimeCodes<string>(realWorld, SIGN_IN_MS);
  const transfers = new Transfers(master);
  const identify = (bearer: string): Visitor => visitorWith(sessions.tokenOf(bearer), master);

  const ui = Router()
    .post('/codes', (request, response) => {
      // A session will not do here, or it could renew itself for ever.
      const { token } = visitorWith(bearerToken(request), master);
      response.json({ result: signInCodes.issue(token) });
    })
    .post('/session', (request, response) => {
      const token = signInCodes.redeem(bearerToken(request));
      if (!token) {
        throw new HyraxError('EAUTH', 'this link has been used, or is too old');
      }
      response.json({ result: sessions.seal(token) });
    })
    .put('/upload', (request, response) =>
      transfers.upload(request, response, identify(bearerToken(request))),
    )
    .get('/download', (request, response) => transfers.download(request, response))
    .use(rpcRoutes(dashboardCalls, handlersOf(master, transfers), identify));

  return Router().use('/ui', ui);
}

function handlersOf(master: MasterParts, transfers: Transfers): Handlers<DashboardCalls> {
  const storage = new StorageViews(master);
  const jobs = new JobViews(master.scheduler);
  const faultButtons = new FaultButtons(master);
  // Each caller here is what `identify` gave.
  const visitor = (caller: Caller): Visitor => caller as Visitor;
  const forJobs = (caller: Caller): Caller => master.access.forJobs(visitor(caller).token);
  return {
    viewer: (_, caller) => {
      const { user, mayRunJobs, mayBreak } = visitor(caller);
      const masters = master.masters().map(({ url }) => url);
      return { user, home: homeOf(user), mayRunJobs, mayBreak, masters };
    },
    cluster: (_, caller) => storage.cluster(visitor(caller)),
    events: ({ after }, caller) => storage.events(visitor(caller), after),
    browse: ({ path, ...page }, caller) => storage.browse(path, page, caller),
    preview: ({ path }, caller) => transfers.preview(path, visitor(caller)),
    downloadCode: ({ path }, caller) => transfers.downloadCode(path, visitor(caller)),
    checkUpload: ({ path, overwrite }, caller) =>
      transfers.checkUpload(path, overwrite, visitor(caller)),
    trash: ({ before }, caller) => storage.trash(before, caller),
    restore: (request, caller) => master.namenode.handlers.restore(request, caller),
    jobs: ({ before }, caller) => jobs.list(before, forJobs(caller)),
    job: ({ id }, caller) => jobs.view(id, forJobs(caller)),
    killJob: async ({ id }, caller) => {
      await master.scheduler.handlers.killJob({ id }, forJobs(caller));
    },
    fault: (fault, caller) => {
      master.access.forAdministration(visitor(caller).token);
      return faultButtons.inflict(fault);
    },
  };
}
