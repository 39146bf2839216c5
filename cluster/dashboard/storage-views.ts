import { realWorld } from '../../base/world.ts';
import { type Census, takeCensus } from '../../namenode/health/census.ts';
import { type Namer, namerFor } from '../../namenode/namespace/chunk-names.ts';
import type { DescribedEntry, FeedEntry, ReplicaEvent } from '../../protocol/events.ts';
import { entriesOf } from '../../protocol/listing.ts';
import type { Identity } from '../../protocol/rpc.ts';
import type { ChunkId } from '../../protocol/storage.ts';
import {
  type ChunkView,
  type ClusterView,
  type FileView,
  type FolderView,
  type NodeView,
  SHOWN,
  type TrashView,
} from '../../protocol/views.ts';
import { sendSignal } from '../local/signals.ts';
import { toneOf, wordsFor } from '../master/event-wording.ts';
import { nodesOf, totalsOf } from '../master/node-totals.ts';
import type { MasterParts } from '../master/parts.ts';
import { ResultCache } from '../master/result-cache.ts';
import { chunkView } from './chunk-view.ts';
import type { Visitor } from './visitor.ts';

/** How long a replica is marked as just copied, or just replaced. */
const RECENT_MS = 10_000;

/** The cluster, its events and its files, as one visitor may see them. */
export class StorageViews {
  readonly #master: MasterParts;
  readonly #census = new ResultCache<Census>(realWorld);

  constructor(master: MasterParts) {
    this.#master = master;
  }

  async cluster(visitor: Visitor): Promise<ClusterView> {
    const { namenode } = this.#master;
    const { totals, sample } = await this.#census.get('', () => takeCensus(namenode));
    const nameOf = namerFor(this.#master.namenode.metadata, visitor);
    const nodes = nodesOf(this.#master);
    // What has just been repaired is healthy, and would otherwise leave the map unseen.
    const repaired = this.#recent().slice(-SHOWN.chunks / 4);
    const ids = [...new Set([...repaired.map(({ chunk }) => chunk), ...sample])];
    const entries = this.#entriesFor(visitor, 0).slice(-SHOWN.events);
    return {
      safeMode: namenode.datanodes.safeMode,
      masters: this.#master.masters().map(({ id, role, url }) => ({ id, role, url })),
      totals: { ...totalsOf(nodes), chunks: totals },
      nodes: nodesToShow(nodes).map((node) => this.#withProcess(node, visitor)),
      chunks: this.#views(ids.slice(0, SHOWN.chunks), nameOf).sort(inFileOrder),
      events: entries.map((entry) => described(entry, nameOf)),
    };
  }

  events(visitor: Visitor, after: number): DescribedEntry[] {
    const nameOf = namerFor(this.#master.namenode.metadata, visitor);
    return this.#entriesFor(visitor, after).map((entry) => described(entry, nameOf));
  }

  browse(
    given: string,
    page: { after: string; from: number },
    who: Identity,
  ): FolderView | FileView {
    const { namespace, tree, records } = this.#master.namenode.metadata;
    const status = namespace.stat(given, who);
    const { path } = status;
    if (status.type === 'directory') {
      const entries = entriesOf(namespace.list(path, page.after, who));
      const hasMore = entries.length > SHOWN.entries;
      return { status, entries: entries.slice(0, SHOWN.entries), hasMore };
    }
    const file = tree.getFile(path, 'read', who).inode.id;
    const ids = records.rangeOf(file, page.from, SHOWN.chunks);
    const chunks = this.#views(ids, (id) => ({ path, index: page.from + ids.indexOf(id) }));
    return { status, chunkCount: records.countIn(file), chunks };
  }

  async trash(before: number | undefined, who: Identity): Promise<TrashView> {
    const { handlers, metadata } = this.#master.namenode;
    const entries = await handlers.listTrash({ path: '/', before }, who);
    const hasMore = entries.length > SHOWN.entries;
    return { totals: metadata.trash.totals(), entries: entries.slice(0, SHOWN.entries), hasMore };
  }

  #views(ids: ChunkId[], nameOf: Namer): ChunkView[] {
    const recent = this.#recent();
    return ids.flatMap(
      (id) => chunkView(id, this.#master.namenode.datanodes, nameOf, recent) ?? [],
    );
  }

  #recent(): ReplicaEvent[] {
    const sinceMs = Date.now() - RECENT_MS;
    return this.#master.feed
      .after(0)
      .flatMap(({ atMs, event }) =>
        atMs > sinceMs && 'chunk' in event && event.kind !== 'fault' ? [event] : [],
      );
  }

  #entriesFor({ admin, user, mayRunJobs }: Visitor, after: number): FeedEntry[] {
    return this.#master.feed.after(after).filter(({ event }) => {
      const owner = 'owner' in event ? event.owner : undefined;
      return owner === undefined || admin || (mayRunJobs && owner === user);
    });
  }

  #withProcess(node: NodeView, { mayBreak }: Visitor): NodeView {
    if (!mayBreak) return node;
    const pid = this.#master.namenode.datanodes.nodes.get(node.id)?.pid;
    return { ...node, isRunning: node.isUp || (pid !== undefined && exists(pid)) };
  }
}

function exists(pid: number): boolean {
  try {
    return sendSignal(pid, 0);
  } catch {
    // The number has gone to another user's process.
    return false;
  }
}

function described(entry: FeedEntry, nameOf: Namer): DescribedEntry {
  return { ...entry, text: wordsFor(entry.event, nameOf), tone: toneOf(entry.event) };
}

/** As many nodes as can be shown, in their order, leaving out live ones first. */
function nodesToShow(nodes: NodeView[]): NodeView[] {
  const ranked = nodes.toSorted((a, b) => Number(a.state === 'live') - Number(b.state === 'live'));
  const shown = new Set(ranked.slice(0, SHOWN.nodes));
  return nodes.filter((node) => shown.has(node));
}

function inFileOrder(a: ChunkView, b: ChunkView): number {
  if (!a.name || !b.name) return Number(!a.name) - Number(!b.name) || a.id.localeCompare(b.id);
  return a.name.path.localeCompare(b.name.path) || a.name.index - b.name.index;
}
