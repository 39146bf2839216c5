import express, { type RequestHandler, Router } from 'express';
import { HyraxError } from './errors.ts';
import { bearerToken } from './http-server.ts';
import { MAX_REQUEST_BYTES } from './limits.ts';
import type { ArgumentsOf, CallTable, Handlers, Identity } from './rpc.ts';

/** Who holds a token. Throws if nobody does. */
export type Authenticate = (token: string) => Identity;

/** Serves each call of a table at `POST /rpc/<name>`. */
export function rpcRoutes<Table extends CallTable>(
  table: Table,
  handlers: Handlers<Table>,
  authenticate: Authenticate,
): Router {
  const router = Router();
  const parse = express.json({ limit: MAX_REQUEST_BYTES });
  // First, so that a stranger cannot make us read a body.
  const identify: RequestHandler = (request, response, next) => {
    response.locals.identity = authenticate(bearerToken(request));
    next();
  };
  for (const name in table) {
    router.post(`/rpc/${name}`, identify, parse, async (request, response) => {
      const args = table[name].schema.safeParse(request.body);
      if (!args.success) {
        const [{ code, path, message }] = args.error.issues;
        throw new HyraxError(
          code === 'too_big' ? 'ELIMIT' : 'EINVAL',
          `${[name, ...path].join('.')}: ${message}`,
        );
      }
      const result = await handlers[name](args.data as ArgumentsOf<Table[typeof name]>, {
        ...(response.locals.identity as Identity),
        requestId: request.get('x-request-id')?.slice(0, 64),
      });
      response.setHeader('content-type', 'application/json').end(JSON.stringify({ result }));
    });
  }
  return router;
}
