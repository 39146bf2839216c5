// One table of calls gives both a server's routes and its client's types.
import type { z } from 'zod';
import type { ErrorCode } from './errors.ts';

export interface Call<Schema extends z.ZodType = z.ZodType, Result = unknown> {
  schema: Schema;
  /** Never set: it only carries the type. */
  result?: Result;
}

export type CallTable = Record<string, Call>;

/** Declares a call: `call(schema).returns<Result>()`. */
export function call<Schema extends z.ZodType>(schema: Schema) {
  return { returns: <Result = void>(): Call<Schema, Result> => ({ schema }) };
}

export type ArgumentsOf<C extends Call> = z.output<C['schema']>;
export type ResultOf<C extends Call> = C extends Call<z.ZodType, infer Result> ? Result : never;

export interface Identity {
  user: string;
  /** May administer the cluster. The code of a job never may. */
  admin: boolean;
  /** Is not bound by the permissions of files. */
  superuser?: boolean;
  /** Besides the group of the user's own name. */
  groups?: string[];
  /** The token that this identity came from, which may be revoked. The cluster's secret has no id. */
  tokenId?: string;
}

export interface Caller extends Identity {
  /** The same on each resend of one request. */
  requestId?: string;
}

/** The answer to one of several calls that shared a request. */
export type CallOutcome = { result?: unknown } | { error: { code: ErrorCode; message: string } };

export type Handlers<Table extends CallTable> = {
  [Name in keyof Table]: (
    args: ArgumentsOf<Table[Name]>,
    caller: Caller,
  ) => ResultOf<Table[Name]> | Promise<ResultOf<Table[Name]>>;
};

export type Rpc<Table extends CallTable> = <Name extends keyof Table & string>(
  name: Name,
  args: z.input<Table[Name]['schema']>,
) => Promise<ResultOf<Table[Name]>>;

/** Calls handlers in this process, just as a client with that identity would over the network. */
export function inProcess<Table extends CallTable>(
  table: Table,
  handlers: Handlers<Table>,
  caller: Caller,
): Rpc<Table> {
  return async (name, args) =>
    handlers[name](table[name].schema.parse(args) as ArgumentsOf<Table[typeof name]>, caller);
}
