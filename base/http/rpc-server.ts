import express, { type RequestHandler, type Response, Router } from 'express';
import { z } from 'zod';
import { HyraxError } from '../../protocol/errors.ts';
import { MAX_REQUEST_BYTES, MAX_SHARED_CALLS } from '../../protocol/limits.ts';
import type {
  ArgumentsOf,
  CallOutcome,
  CallTable,
  Handlers,
  Identity,
} from '../../protocol/rpc.ts';
import { asHyraxError, bearerToken } from './http-server.ts';

/** Who holds a token. Throws if nobody does. */
export type Authenticate = (token: string) => Identity;

const sharedCalls = z
  .array(z.object({ requestId: z.string(), args: z.unknown() }))
  .max(MAX_SHARED_CALLS);

/** Serves each call of a table at `POST /rpc/<name>`, and several at once at `/rpc/<name>/each`. */
export function rpcRoutes<Table extends CallTable>(
  table: Table,
  handlers: Handlers<Table>,
  authenticate: Authenticate,
): Router {
  const parse = express.json({ limit: MAX_REQUEST_BYTES });
  // Before the parsing, so that a stranger cannot make us read a body.
  const identify: RequestHandler = (request, response, next) => {
    if (!Object.hasOwn(table, String(request.params.name))) return next('router');
    response.locals.identity = authenticate(bearerToken(request));
    next();
  };
  const perform = async (
    response: Response,
    args: unknown,
    requestId: string | undefined,
  ): Promise<unknown> => {
    const name: keyof Table & string = String(response.req.params.name);
    return handlers[name](
      checked(name, table[name].schema, args) as ArgumentsOf<Table[typeof name]>,
      {
        ...(response.locals.identity as Identity),
        // SQLite would give half a surrogate pair back as another character.
        requestId: requestId?.slice(0, 64).toWellFormed(),
      },
    );
  };

  return Router()
    .post('/rpc/:name', identify, parse, async (request, response) => {
      answer(response, await perform(response, request.body, request.get('x-request-id')));
    })
    .post('/rpc/:name/each', identify, parse, async (request, response) => {
      const outcomes = checked('calls', sharedCalls, request.body).map(({ args, requestId }) =>
        perform(response, args, requestId).then(
          (result): CallOutcome => ({ result }),
          (error: unknown): CallOutcome => {
            const { code, message } = asHyraxError(error);
            return { error: { code, message } };
          },
        ),
      );
      answer(response, await Promise.all(outcomes));
    });
}

function checked<Schema extends z.ZodType>(
  name: string,
  schema: Schema,
  value: unknown,
): z.output<Schema> {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  const [{ code, path, message }] = parsed.error.issues;
  throw new HyraxError(
    code === 'too_big' ? 'ELIMIT' : 'EINVAL',
    `${path.join('.') || name}: ${message}`,
  );
}

function answer(response: Response, result: unknown): void {
  response.setHeader('content-type', 'application/json').end(JSON.stringify({ result }));
}
