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
): Router {
  return mount(async () => {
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

export function webhdfsAtNode(node: {
  masterUrls(): string;
  node: LocalNode;
  tickets: Tickets;
}): Router {
  return mount(async () => (await import('../../datanode/webhdfs.ts')).nodeHandler(node));
}

/** Loads the handler at its first request. */
function mount(load: () => Promise<Handler>): Router {
  let handler: Promise<Handler> | undefined;
  return Router().use('/webhdfs', async (request, response) => {
    handler ??= load();
    // A file that holds a script must not run in a page that points a tag at it.
    response.setHeader('x-content-type-options', 'nosniff');
    await (await handler)(request, response);
  });
}

/** Gives every failure below /webhdfs Hadoop's form. A server has one, after its routes. */
export function webhdfsErrors({ server }: Listener, log: Logger): ErrorRequestHandler {
  // Node would ask for the body at once, and curl would send it twice: here, and after the redirect.
  server.on('checkContinue', (request, response) => {
    if (!WEBHDFS.test(request.url ?? '')) response.writeContinue();
    server.emit('request', request, response);
  });
  return async (error, request, response, next) => {
    if (!WEBHDFS.test(request.originalUrl)) return next(error);
    (await import('../../base/webhdfs/errors.ts')).sendException(error, request, response, log);
  };
}
