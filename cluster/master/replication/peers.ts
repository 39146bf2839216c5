// The links between the three masters. Of each two, the one with the lower address dials the other.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { WebSocket } from 'ws';
import { unreachable } from '../../../base/http/http-client.ts';
import { type Channel, Link } from '../../../base/http/link.ts';
import { lookup } from '../../../base/http/lookup.ts';
import { VERSION } from '../../../base/package.ts';
import { messageOf } from '../../../protocol/errors.ts';
import { HEARTBEAT_MS, SUSPECT_AFTER_MS } from '../../../protocol/limits.ts';
import type { Message, Peer, RaftEvent } from '../../../raft/core/events.ts';
import { LINK_PATH, PROTOCOL } from '../../server/handshake.ts';

const REDIAL_MS = 100;
const SILENT_BEATS = SUSPECT_AFTER_MS / HEARTBEAT_MS;

/** What each master says of itself, first and then at every heartbeat. */
export interface Greeting {
  protocol: number;
  version: string;
  url: Peer;
  masters: Peer[];
  /** Absent while its disk is empty. */
  clusterId: string | undefined;
  pid: number;
  dir: string;
}

export interface PeersOptions {
  self(): Omit<Greeting, 'protocol' | 'version'>;
  secret: string;
  log: Logger;
  onEvent(event: RaftEvent): void;
}

export class Peers {
  /** The last that each has said. */
  readonly greetings = new Map<Peer, Greeting>();
  /** Why each that is not linked is not, if that is known. */
  readonly problems = new Map<Peer, string>();
  readonly #options: PeersOptions;
  readonly #channels = new Map<Peer, Channel<Message, Message>>();

  constructor(options: PeersOptions) {
    this.#options = options;
    const { url, masters } = options.self();
    for (const peer of masters) if (url < peer) void this.#keepDialling(peer);
  }

  isLinked(peer: Peer): boolean {
    return this.#channels.has(peer);
  }

  /** Raft needs no message to arrive, so none is kept for a peer that is away. */
  send(to: Peer, message: Message): void {
    this.#channels.get(to)?.send(message);
  }

  /** Takes a link that another master may have made. It stays unused until that one has greeted. */
  accept(link: Link, speaksFirst = false): Promise<void> {
    const greetings = link.channel<Greeting, Greeting>('peer');
    const greet = (): void =>
      greetings.send({ ...this.#options.self(), protocol: PROTOCOL, version: VERSION });
    let heartbeat: NodeJS.Timeout | undefined;
    let silentBeats = 0;
    let isOpen = false;
    const begin = (): void => {
      heartbeat ??= setInterval(
        () => (++silentBeats > SILENT_BEATS ? link.close() : greet()),
        HEARTBEAT_MS,
      );
      greet();
    };
    if (speaksFirst) begin();
    return new Promise((resolve) => {
      greetings.listen({
        message: (greeting) => {
          if (!heartbeat) begin();
          const objection = this.#objectionTo(greeting);
          if (objection) return this.#noteProblem(greeting.url, objection);
          silentBeats = 0;
          this.greetings.set(greeting.url, greeting);
          if (!isOpen) this.#open(greeting.url, link.channel('raft'));
          isOpen = true;
        },
        closed: () => {
          clearInterval(heartbeat);
          resolve();
        },
      });
    });
  }

  #open(peer: Peer, channel: Channel<Message, Message>): void {
    const { onEvent, log } = this.#options;
    this.#channels.get(peer)?.close();
    this.#channels.set(peer, channel);
    this.problems.delete(peer);
    log.info(`linked to the master at ${peer}`);
    channel.listen({
      message: (message) => onEvent({ kind: 'message', message }),
      closed: () => {
        this.#channels.delete(peer);
        log.warn(`lost the link to the master at ${peer}`);
        onEvent({ kind: 'peerLost', peer });
      },
    });
  }

  async #keepDialling(peer: Peer): Promise<never> {
    for (; ; await sleep(REDIAL_MS)) {
      const socket = new WebSocket(new URL(LINK_PATH, peer.replace(/^http/, 'ws')), {
        headers: { authorization: `Bearer ${this.#options.secret}` },
        handshakeTimeout: SUSPECT_AFTER_MS,
        maxPayload: 0,
        lookup,
      });
      const link = new Link(socket);
      try {
        await once(socket, 'open');
        await this.accept(link, true);
      } catch (error) {
        const isRefused = messageOf(error).endsWith(' 401');
        const problem = isRefused
          ? `${peer} has another secret. Give all three the same --token-file`
          : unreachable(peer, error).message;
        this.#noteProblem(peer, problem);
      }
    }
  }

  #objectionTo({ protocol, version, url, masters, clusterId, dir }: Greeting): string | undefined {
    const self = this.#options.self();
    if (protocol !== PROTOCOL) {
      return `${url} runs Hyrax ${version}, which cannot work with ${VERSION}. Install the same version on all`;
    }
    if (String(masters.toSorted()) !== String(self.masters.toSorted()) || url === self.url) {
      return `${url} has --peers ${masters}. Give all three masters the same list, and each its own address`;
    }
    if (clusterId === undefined || clusterId === (self.clusterId ?? clusterId)) return undefined;
    return `${url} has another cluster's data in ${dir}. Start all but one master from empty folders`;
  }

  #noteProblem(peer: Peer, problem: string): void {
    if (this.problems.get(peer) !== problem) this.#options.log.warn(problem);
    this.problems.set(peer, problem);
  }
}
