import type { ErrorRequestHandler, Router } from 'express';
import type { Logger } from 'pino';
import type { LocalNode } from '../client/chunk-reader.ts';
import type { Namenode } from '../namenode/namenode.ts';
import type { Listener } from '../protocol/http-server.ts';
import type { Tickets } from '../protocol/tickets.ts';
import type { Access } from './access.ts';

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

export function webhdfsAtMaster(
  _master: Server & { namenode: Namenode; access: Access; settings: WebhdfsSettings },
): (Router | ErrorRequestHandler)[] {
  return [];
}

export function webhdfsAtNode(
  _node: Server & { masterUrl: string; node: LocalNode },
): (Router | ErrorRequestHandler)[] {
  return [];
}
