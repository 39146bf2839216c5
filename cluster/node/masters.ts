// A node's links to its masters. It reports to all of them, and obeys only the latest leader.
//
// A leader that has been replaced may not know it yet, and two that each trim the replica which the other
// keeps would lose a chunk. So a node stores the highest term that it has obeyed, before it obeys.
import { join } from 'node:path';
import { VersionedFile } from '../../base/disk/durable-file.ts';
import type { Link } from '../../base/http/link.ts';
import { messageOf } from '../../protocol/errors.ts';
import { type Leading, leaderChannels, type Welcome } from '../server/handshake.ts';
import { keepLinked, type UplinkOptions } from './uplink.ts';

const REFUSED_RETRY_MS = 3000;

export interface MastersOptions extends Pick<UplinkOptions, 'secret' | 'log' | 'hello'> {
  dir: string;
  /** One of the masters is enough. */
  urls: string[];
  /** Each must start listening on the link's channels before it returns. */
  onLinked(link: Link, welcome: Welcome, isLeading: () => boolean): void;
  onLeader(link: Link, channels: ReturnType<typeof leaderChannels>): void;
}

export class Masters {
  readonly #options: MastersOptions;
  readonly #termFile: VersionedFile<{ term: number }>;
  readonly #links = new Set<Link>();
  /** By address. Aborting one ends its link for good. */
  readonly #dialled = new Map<string, AbortController>();
  readonly #refusing = new Set<string>();
  #term: number;
  #leader: { url: string; link: Link; term: number | null } | undefined;
  #fail: (error: unknown) => void = () => {};

  constructor(options: MastersOptions) {
    this.#options = options;
    this.#termFile = new VersionedFile(join(options.dir, 'term.json'), 1);
    this.#term = this.#termFile.read()?.term ?? 0;
  }

  /** Where a client should look, with commas between. The last leader comes first. */
  get urls(): string {
    const known = this.#dialled.size > 0 ? [...this.#dialled.keys()] : this.#options.urls;
    return [...new Set([this.leaderUrl, ...known])].join();
  }

  get leaderUrl(): string {
    return this.#leader?.url ?? this.#options.urls[0];
  }

  /** Rejects if most of the masters turn this node away. */
  keepLinked(): Promise<never> {
    return new Promise((_, reject) => {
      this.#fail = reject;
      for (const url of this.#options.urls) this.#dial(url);
    });
  }

  close(): void {
    for (const link of this.#links) link.close();
  }

  #dial(url: string): void {
    const control = new AbortController();
    this.#dialled.set(url, control);
    const { signal } = control;
    const welcomed = (link: Link, welcome: Welcome): void => this.#welcomed(url, link, welcome);
    keepLinked({ ...this.#options, masterUrl: url, signal, welcomed }).catch((error: unknown) => {
      // One master that is set up wrongly must not end every node.
      if (this.#refusing.add(url).size > this.#dialled.size / 2) return this.#fail(error);
      this.#options.log.error(`${url} refuses this node: ${messageOf(error)}`);
      setTimeout(() => signal.aborted || this.#dial(url), REFUSED_RETRY_MS);
    });
  }

  #welcomed(url: string, link: Link, welcome: Welcome): void {
    this.#links.add(link);
    this.#refusing.delete(url);
    const channel = link.channel<Leading, Leading>('leading');
    channel.listen({
      message: ({ term }) => {
        if (term !== null && term < this.#term) channel.send({ term: this.#term });
        else this.#obey(url, link, term);
      },
      closed: () => this.#links.delete(link),
    });
    this.#options.onLinked(link, welcome, () => this.#leader?.link === link);
    if (this.#dialled.size < welcome.masters.length) this.#learn(url, welcome);
  }

  /** An address that was given may be another name for one of these, and two links to one would clash. */
  #learn(answered: string, { self, masters }: Welcome): void {
    for (const [url, control] of this.#dialled) {
      if (url === answered || masters.includes(url)) continue;
      control.abort();
      this.#dialled.delete(url);
      this.#refusing.delete(url);
    }
    for (const url of masters) if (url !== self && !this.#dialled.has(url)) this.#dial(url);
  }

  /** A lone master has no term, and no rival. */
  #obey(url: string, link: Link, term: number | null): void {
    if (term !== null && term > this.#term) {
      try {
        this.#termFile.write({ term });
      } catch (err) {
        // A disk that takes no writes also deletes no replica.
        this.#options.log.error({ err }, "cannot store the leader's term");
      }
      this.#term = term;
    }
    this.#leader?.link.end(Object.values(leaderChannels(this.#leader.term)));
    this.#leader = { url, link, term };
    this.#options.onLeader(link, leaderChannels(term));
  }
}
