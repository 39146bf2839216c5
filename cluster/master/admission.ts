import type { IncomingMessage } from 'node:http';
import { Server as SecureServer } from 'node:https';
import { WebSocketServer } from 'ws';
import { sendForJson } from '../../base/http/http-client.ts';
import { bearerToken, type Listener } from '../../base/http/http-server.ts';
import { Link } from '../../base/http/link.ts';
import { VERSION } from '../../base/package.ts';
import { formatDuration } from '../../base/units.ts';
import { messageOf } from '../../protocol/errors.ts';
import { MAX_CLOCK_SKEW_MS, SUSPECT_AFTER_MS } from '../../protocol/limits.ts';
import type { NodeInfo } from '../../protocol/storage.ts';
import { sameSecret } from '../../protocol/tickets.ts';
import { type Answer, type Hello, LINK_PATH, PROBE_PATH, PROTOCOL } from '../server/handshake.ts';
import type { Replication } from './replication/replication.ts';
import type { Roles } from './roles.ts';

export interface AdmissionOptions {
  listener: Listener;
  secret: string;
  roles: Roles;
  replication: Replication | undefined;
  masters: string[];
}

/** Accepts the links of nodes and of other masters that know the secret. */
export function admitLinks(options: AdmissionOptions): void {
  const { listener, secret, roles, replication } = options;
  const { server } = listener;
  const knowsSecret = ({ req }: { req: IncomingMessage }): boolean => {
    try {
      return sameSecret(bearerToken(req), secret);
    } catch {
      return false;
    }
  };
  new WebSocketServer({ server, path: LINK_PATH, verifyClient: knowsSecret, maxPayload: 0 }).on(
    'connection',
    (socket) => {
      const link = new Link(socket);
      replication?.accept(link);
      const handshake = link.channel<Answer, Hello>('handshake');
      let isOpen = true;
      handshake.listen({
        message: async (hello) => {
          const judge = (): Answer => answerTo(hello, options);
          const objection = judge().kind === 'welcome' ? await probe(hello.info) : undefined;
          // Judged again, since a node of the same name may have joined meanwhile.
          const answer = objection ?? judge();
          handshake.send(answer);
          if (answer.kind !== 'welcome' || !isOpen) return;
          roles.attach(link, hello);
          // A node whose clock has jumped is told so when it tries to join again.
          link.channel<never, number>('clock').listen({
            message: (clockMs) => objectionToClock(clockMs) && link.close(),
            closed: () => {},
          });
        },
        closed: () => {
          isOpen = false;
        },
      });
    },
  );
}

/** A node that nobody can reach must not join, or replicas that cannot be read would count. */
async function probe({ id, url }: NodeInfo): Promise<Answer | undefined> {
  const path = `${PROBE_PATH}/${encodeURIComponent(id)}`;
  try {
    await sendForJson(url, { method: 'GET', path, token: '', idleMs: SUSPECT_AFTER_MS });
    return undefined;
  } catch (error) {
    const message = `the master cannot reach this node: ${messageOf(error)}. Check --host and --advertise`;
    return { kind: 'unreached', message };
  }
}

/** Tickets expire by the time of day, so such a node would refuse good ones, or accept old ones. */
function objectionToClock(clockMs = Date.now()): Answer | undefined {
  const aheadMs = clockMs - Date.now();
  if (Math.abs(aheadMs) <= MAX_CLOCK_SKEW_MS) return undefined;
  const gap = formatDuration(Math.round(Math.abs(aheadMs) / 1000) * 1000);
  const message = `this node's clock is ${gap} ${aheadMs > 0 ? 'ahead of' : 'behind'} the master's, which says ${new Date().toISOString()}. They may differ by ${formatDuration(MAX_CLOCK_SKEW_MS)} at most. Set the one that is wrong, as with NTP`;
  return { kind: 'skewed', message };
}

function answerTo(
  { protocol, version, clusterId, info, clockMs }: Hello,
  { listener, roles, replication, masters }: AdmissionOptions,
): Answer {
  if (replication?.hasJoined === false) return { kind: 'early' };
  const { clusterId: own, datanodes } = roles.open().namenode;
  const isSecure = listener.server instanceof SecureServer;
  const refused = (message: string, passing = false): Answer => ({
    kind: 'refused',
    message,
    passing,
  });
  if (protocol !== PROTOCOL) {
    return refused(
      `this node runs Hyrax ${version}, which cannot work with the master's ${VERSION}. Install the same version on both`,
    );
  }
  if (isSecure && !info.url.startsWith('https:')) {
    return refused('the master uses TLS, so every node must. Give --tls-cert and --tls-key');
  }
  if (clusterId !== undefined && clusterId !== own) {
    return refused(
      `${info.dir} belongs to cluster ${clusterId}, but the master is of cluster ${own}. ` +
        "Nothing was deleted. Start the master from that cluster's folder, or bring that back with dfs restore, or start this node from an empty folder",
    );
  }
  if (datanodes.isLinked(info.id)) {
    return refused(
      `a node named ${info.id} is running already. If ${info.dir} is a copy of its folder, use an empty one`,
      true,
    );
  }
  return (
    objectionToClock(clockMs) ?? { kind: 'welcome', clusterId: own, masters, self: listener.url }
  );
}
