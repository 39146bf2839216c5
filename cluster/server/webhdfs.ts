import { type ErrorRequestHandler, type Request, type Response, Router } from 'express';
import type { Logger } from 'pino';
import type { Listener } from '../../base/http/http-server.ts';
import type { LocalNode } from '../../client/chunk-reader.ts';
import type { Namenode } from '../../namenode/namenode.ts';
import type { Tickets } from '../../protocol/tickets.ts';
import type { Access } from '../master/access.ts';

export interface WebhdfsSettings {
  /** Believe whatever `user.name` a request gives. */
  trustUserName?: boolean;
  /** Send clients to the master for file bytes too. */
  webhdfsProxy?: boolean;
}

interface Server {
  listener: Listener;
  secret: string;
  tickets: Tickets;
  log: Logger;
}

const WEBHDFS = /^\/webhdfs(\/|\?|$)/i;

type Handler = (request: Request, response: Response) => Promise<void>;

export function webhdfsAtMaster(
  master: Server & { namenode: Namenode; access: Access; settings: WebhdfsSettings },
): (Router | ErrorRequestHandler)[] {
  return mount(master, async () => {
    const { masterHandler } = await import('../../namenode/webhdfs/routes.ts');
    const { trustUserName = false, webhdfsProxy: proxy = false } = master.settings;
    const authenticate = master.access.forWebhdfs;
    return masterHandler({
      ...master,
      url: master.listener.url,
      authenticate,
      trustUserName,
      proxy,
    });
  });
}

export function webhdfsAtNode(
  node: Server & { masterUrl: string; node: LocalNode },
): (Router | ErrorRequestHandler)[] {
  return mount(node, async () => (await import('../../datanode/webhdfs.ts')).nodeHandler(node));
}

/** Loads the handler at its first request, and gives every failure below /webhdfs Hadoop's form. */
function mount(
  { listener: { server }, log }: Server,
  load: () => Promise<Handler>,
): (Router | ErrorRequestHandler)[] {
  // Node would ask for the body at once, and curl would send it twice: here, and after the redirect.
  server.on('checkContinue', (request, response) => {
    if (!WEBHDFS.test(request.url ?? '')) response.writeContinue();
    server.emit('request', request, response);
  });
  let handler: Promise<Handler> | undefined;
  const routes = Router().use('/webhdfs', async (request, response) => {
    handler ??= load();
    // A file that holds a script must not run in a page that points a tag at it.
    response.setHeader('x-content-type-options', 'nosniff');
    await (await handler)(request, response);
  });
  const report: ErrorRequestHandler = async (error, request, response, next) => {
    if (!WEBHDFS.test(request.originalUrl)) return next(error);
    (await import('../../base/webhdfs/errors.ts')).sendException(error, request, response, log);
  };
  return [routes, report];
}
