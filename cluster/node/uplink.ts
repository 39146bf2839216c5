import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { WebSocket } from 'ws';
import { errorIn, isCertificateFault, unreachable } from '../../base/http/http-client.ts';
import { Link } from '../../base/http/link.ts';
import { lookup } from '../../base/http/lookup.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { SUSPECT_AFTER_MS, TRANSFER_IDLE_MS } from '../../protocol/limits.ts';
import { type Answer, type Hello, LINK_PATH, type Welcome } from '../server/handshake.ts';

const PAUSE_MS = { first: 50, longest: 1000 };
const CLOCK_EVERY_MS = 3000;

export interface UplinkOptions {
  masterUrl: string;
  secret: string;
  log: Logger;
  hello(): Hello;
  /** Must start listening on the link's channels before it returns. */
  welcomed(link: Link, welcome: Welcome): void;
  /** Ends the link for good. */
  signal: AbortSignal;
}

type Ending = Answer | { kind: 'unanswered'; cause: unknown };

/** Keeps a node linked to its master, through any number of outages. Rejects if it is turned away. */
export async function keepLinked(options: UplinkOptions): Promise<void> {
  const { log, masterUrl } = options;
  let refusedSinceMs: number | undefined;
  let hasJoined = false;
  let lastObjection: string | undefined;
  for (let pauseMs = PAUSE_MS.first; ; pauseMs = Math.min(pauseMs * 2, PAUSE_MS.longest)) {
    const startMs = performance.now();
    if (options.signal.aborted) return;
    const ending = await linkOnce(options);
    if (ending.kind === 'refused') {
      refusedSinceMs ??= performance.now();
      // By then the master has given up any link that has gone silent.
      const lasting = performance.now() - refusedSinceMs > 2 * SUSPECT_AFTER_MS;
      if (!ending.passing || lasting) throw new HyraxError('EINVAL', ending.message);
    } else {
      refusedSinceMs = undefined;
    }
    // Later it may be the master's clock that has jumped, and the nodes must outlast that.
    if (ending.kind === 'skewed' && !hasJoined) throw new HyraxError('EINVAL', ending.message);
    if (ending.kind === 'unreached' || ending.kind === 'skewed') {
      if (ending.message !== lastObjection) log.error(`cannot join yet: ${ending.message}`);
      lastObjection = ending.message;
    } else if (ending.kind === 'welcome') {
      log.warn(`lost the link to the master at ${masterUrl}`);
      lastObjection = undefined;
      hasJoined = true;
      // A link that ends as soon as it is made is no reason to hurry with the next.
      if (performance.now() - startMs > PAUSE_MS.longest) pauseMs = PAUSE_MS.first;
    } else if (ending.kind === 'unanswered') {
      const error = unreachable(masterUrl, ending.cause);
      // Later it may be a certificate that has run out, and the node must outlast that.
      if (!hasJoined && isCertificateFault(ending.cause)) throw error;
      if (pauseMs < PAUSE_MS.longest) log.warn(`waiting for the master: ${error.message}`);
    }
    await sleep(pauseMs);
  }
}

/** Resolves when the link has closed, with how far it had come. */
function linkOnce({ masterUrl, secret, hello, welcomed, signal }: UplinkOptions): Promise<Ending> {
  const socket = new WebSocket(new URL(LINK_PATH, masterUrl.replace(/^http/, 'ws')), {
    headers: { authorization: `Bearer ${secret}` },
    lookup,
  });
  let ending: Ending = { kind: 'unanswered', cause: 'timed out' };
  socket.on('error', (cause) => {
    if (ending.kind === 'unanswered') ending = { kind: 'unanswered', cause };
  });
  const link = new Link(socket);
  const close = (): void => link.close();
  const deadline = setTimeout(close, TRANSFER_IDLE_MS);
  signal.addEventListener('abort', close);
  const handshake = link.channel<Hello, Answer>('handshake');
  socket.on('open', () => handshake.send(hello()));
  socket.on('unexpected-response', async (_request, response) => {
    const message =
      response.statusCode === 401
        ? `${masterUrl} does not accept this token. A node needs the cluster's secret, from the file "secret" in the master's folder. A master that was restored needs the nodes' secret`
        : (await errorIn(response))?.message;
    // Any other answer may be that of a proxy whose master is down.
    ending = message
      ? { kind: 'refused', message, passing: false }
      : { kind: 'unanswered', cause: `HTTP ${response.statusCode}` };
    link.close();
  });
  return new Promise((resolve) => {
    handshake.listen({
      message: (answer) => {
        ending = answer;
        clearTimeout(deadline);
        if (answer.kind !== 'welcome') return link.close();
        welcomed(link, answer);
        keepSendingClock(link);
      },
      closed: () => {
        clearTimeout(deadline);
        signal.removeEventListener('abort', close);
        resolve(ending);
      },
    });
  });
}

function keepSendingClock(link: Link): void {
  const channel = link.channel<number, never>('clock');
  const timer = setInterval(() => channel.send(Date.now()), CLOCK_EVERY_MS);
  channel.listen({ message: () => {}, closed: () => clearInterval(timer) });
}
