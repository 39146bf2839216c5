import type {
  CacheKey,
  OutputRef,
  TaskLaunch,
  WorkerCommand,
  WorkerMessage,
} from '../../protocol/jobs.ts';
import type { Channel } from '../../protocol/link.ts';
import type { NodeAddress, NodeId } from '../../protocol/storage.ts';
import type { Tickets } from '../../protocol/tickets.ts';
import type { Attempt } from './graph.ts';
import type { RunningJob } from './running-job.ts';

export type WorkerChannel = Channel<WorkerCommand, WorkerMessage>;

/** The links to the workers, and the commands that the core's effects become. */
export class Workers {
  readonly #tickets: Tickets;
  readonly #channels = new Map<NodeId, WorkerChannel>();
  readonly #addresses = new Map<NodeId, NodeAddress>();

  constructor(tickets: Tickets) {
    this.#tickets = tickets;
  }

  add({ id, url }: NodeAddress, channel: WorkerChannel): void {
    this.#channels.set(id, channel);
    this.#addresses.set(id, { id, url });
  }

  remove(node: NodeId): void {
    this.#channels.delete(node);
  }

  isLinked(node: NodeId): boolean {
    return this.#channels.has(node);
  }

  addressOf(node: NodeId): NodeAddress {
    return this.#addresses.get(node) as NodeAddress;
  }

  fetchTicket(application: string): string {
    return this.#tickets.issue({ may: 'fetch', application });
  }

  launch(attempt: Attempt, job: RunningJob): void {
    this.#channels.get(attempt.node)?.send({ kind: 'launch', task: this.#describe(attempt, job) });
  }

  withdraw(kind: 'cancel' | 'discard', { id, node, task }: Attempt, cache?: CacheKey): void {
    const application = task.stage.application.id;
    this.#channels.get(node)?.send({ kind, application, attempt: id, cache });
  }

  broadcast(command: WorkerCommand): void {
    for (const channel of this.#channels.values()) channel.send(command);
  }

  #describe({ id, task: { stage, partition } }: Attempt, job: RunningJob): TaskLaunch {
    const { application, spec } = job.submission;
    const task = stage.spec.tasks[partition];
    const nodes = new Set<NodeId>();
    const refTo = ({ node, id: attempt }: Attempt): OutputRef => {
      nodes.add(node);
      return { node, attempt };
    };
    const inputs = stage.parents.map((parent): TaskLaunch['inputs'][number] => [
      parent.spec.id,
      parent.winners.map(refTo),
    ]);
    const caches = task.caches.flatMap((key): TaskLaunch['caches'] => {
      const cached = stage.application.caches.get(key);
      return cached ? [[key, refTo(cached.attempt)]] : [];
    });
    return {
      attempt: id,
      application,
      job: job.submission.id,
      plan: spec.plan,
      stage: stage.spec.id,
      partition,
      partitions: stage.tasks.length,
      blobs: [spec.plan, ...spec.blobs, ...task.blobs],
      inputs,
      caches,
      nodes: [...nodes].map((node) => this.addressOf(node)),
      lease: job.lease,
      token: this.#tickets.issue({ may: 'act', application }),
      fetchTicket: this.fetchTicket(application),
    };
  }
}
