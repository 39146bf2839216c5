import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { hostname } from 'node:os';
import express, { type ErrorRequestHandler, type RequestHandler, Router } from 'express';
import type { Logger } from 'pino';
import { codeOf, ERROR_STATUS, HyraxError, messageOf } from '../../protocol/errors.ts';
import { IO_BYTES, MAX_HEADER_BYTES } from '../../protocol/limits.ts';
import { HEADERS_MS, Http1Request, refuseUnreadable } from './requests.ts';

/** A connection with no traffic for this long is closed. Above the client's limit. */
const IDLE_MS = 120_000;

export interface ListenOptions {
  host: string;
  port: number;
  /** The address that others should use, if it is not the one listened on. */
  advertise?: string;
  /** In PEM. With these, the port speaks only TLS. */
  tls?: { cert: string; key: string };
}

export interface Listener {
  server: Server;
  url: string;
  port: number;
  /** Whether it is meant for this machine alone. */
  isPrivate: boolean;
}

/** Takes a port. Requests wait until `serve` is called, which must happen before any await. */
export async function listen({ host, port, advertise, tls }: ListenOptions): Promise<Listener> {
  if (tls && advertise?.startsWith('http:')) {
    throw new HyraxError('EINVAL', 'with a certificate, --advertise must start with https://');
  }
  const server = serverFor(tls);
  server.setTimeout(IDLE_MS).on('clientError', refuseUnreadable);
  try {
    await once(server.listen({ host, port, backlog: 4096 }), 'listening');
  } catch (error) {
    throw new HyraxError(
      'EINVAL',
      codeOf(error) === 'EADDRINUSE'
        ? `port ${port} on ${host} is in use. Choose another with --port, or any free one with --port 0`
        : `cannot listen on ${host}, port ${port} (${codeOf(error)}). Check --host and --port`,
    );
  }
  const name = host === '0.0.0.0' || host === '::' ? hostname() : host;
  const taken = (server.address() as AddressInfo).port;
  const own = `${tls ? 'https' : 'http'}://${name.includes(':') ? `[${name}]` : name}:${taken}`;
  return {
    server,
    url: advertise ?? own,
    port: taken,
    isPrivate: !tls && !advertise && isLoopback(host),
  };
}

function serverFor(tls: ListenOptions['tls']): Server {
  const options = {
    IncomingMessage: Http1Request,
    requestTimeout: 0,
    headersTimeout: HEADERS_MS,
    keepAliveTimeout: IDLE_MS,
    highWaterMark: IO_BYTES,
    maxHeaderSize: MAX_HEADER_BYTES,
  };
  if (!tls) return createServer(options);
  try {
    return createSecureServer({ ...options, ...tls });
  } catch (error) {
    throw new HyraxError(
      'EINVAL',
      `--tls-cert and --tls-key must be a certificate and its own key, in PEM (${messageOf(error)})`,
    );
  }
}

function isLoopback(name: string): boolean {
  return /^(localhost|127(\.\d+){3}|::1|\[::1\])$/i.test(name);
}

/**
 * Turns away what a browser sends for a page of another site. Such a page has no token, so this is
 * a second defence. It either sends an Origin, or has pointed its name here (DNS rebinding).
 */
function refuseOtherSites({ url, isPrivate }: Listener): RequestHandler {
  return ({ headers: { origin, host }, hostname }, _response, next) => {
    const isForeign = origin !== undefined && origin !== url && origin.split('://')[1] !== host;
    if (isForeign) throw new HyraxError('EACCES', 'requests from pages of other sites are refused');
    if (isPrivate && !isLoopback(hostname ?? '')) {
      throw new HyraxError('EACCES', `this server is ${url}. Give it other names with --advertise`);
    }
    next();
  };
}

export function serve(
  listener: Listener,
  routers: (Router | ErrorRequestHandler)[],
  log: Logger,
): void {
  const app = express().disable('x-powered-by').disable('etag');
  app.use(refuseOtherSites(listener));
  app.get('/health', (_request, response) => {
    response.json({ ok: true });
  });
  app.use(routers);
  app.use((request) => {
    throw new HyraxError('ENOENT', `no route for ${request.method} ${request.path}`);
  });
  app.use(reportErrors(log));
  listener.server.on('request', app);
}

/** `whyNot` gives the reason that the server cannot do its work, if there is one. */
export function readinessRoute(whyNot: () => string | undefined): Router {
  return Router().get('/health/ready', (_request, response) => {
    const reason = whyNot();
    response.status(reason ? 503 : 200).json({ ok: !reason, reason });
  });
}

/** Routes that are loaded at their first request, so that a server which has none pays nothing. */
export function lazyRoutes(paths: RegExp, load: () => Promise<RequestHandler>): Router {
  let loading: Promise<RequestHandler> | undefined;
  return Router().use(async (request, response, next) => {
    if (!paths.test(request.path)) return next();
    loading ??= load();
    await (await loading)(request, response, next);
  });
}

export function bearerToken(request: IncomingMessage): string {
  const token = /^Bearer (\S+)$/i.exec(request.headers.authorization ?? '')?.[1];
  if (!token) throw new HyraxError('EAUTH', 'a token is required. Give --token or set DFS_TOKEN');
  return token;
}

function reportErrors(log: Logger): ErrorRequestHandler {
  return (thrown: unknown, request, response, _next) => {
    // A reply that has begun can only be cut short, which its reader notices.
    if (response.headersSent || request.socket.destroyed) return void response.destroy();
    const { code, message } = asHyraxError(thrown);
    if (code === 'EIO') log.error({ err: thrown, path: request.path }, 'request failed');
    response.status(ERROR_STATUS[code]).json({ error: { code, message } });
  };
}

/** Any failure, as the client is told of it. */
export function asHyraxError(error: unknown): HyraxError {
  if (error instanceof HyraxError) return error;
  // Express and its body parser give the faults of a request an HTTP status.
  const { status, limit } = error as { status?: number; limit?: number };
  if (status === 413) return new HyraxError('ELIMIT', `a request may be at most ${limit} bytes`);
  if (status !== undefined && status < 500) return new HyraxError('EINVAL', messageOf(error));
  if (codeOf(error) === 'ENOSPC') return new HyraxError('ENOSPC', 'the disk is full');
  if (codeOf(error) === 'SQLITE_FULL') {
    return new HyraxError('ENOSPC', "the master's disk is full. Nothing changed; make room on it");
  }
  return new HyraxError('EIO', messageOf(error));
}
