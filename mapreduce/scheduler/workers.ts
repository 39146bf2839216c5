import type { Channel } from '../../base/http/link.ts';
import type {
  OutputRef,
  TaskInputs,
  TaskLaunch,
  WorkerCommand,
  WorkerMessage,
} from '../../protocol/jobs.ts';
import type { NodeAddress, NodeId } from '../../protocol/storage.ts';
import type { Tickets } from '../../protocol/tickets.ts';
import { launchEvents } from './announcements.ts';
import type { Attempt, Maker } from './core/graph.ts';
import type { RunningJob } from './running-job.ts';

export type WorkerChannel = Channel<WorkerCommand, WorkerMessage>;

export interface SlotUsage {
  slots: number;
  busySlots: number;
}

/** The links to the workers, and the commands that the core's effects become. */
export class Workers {
  readonly #tickets: Tickets;
  readonly #channels = new Map<NodeId, WorkerChannel>();
  /** Which inputs each worker was last sent. */
  readonly #sentInputs = new WeakMap<WorkerChannel, string>();
  /** Each linked worker's slots, and its latest attempts, some of which may have ended. */
  readonly #loads = new Map<NodeId, { slots: number; attempts: Attempt[] }>();
  readonly #addresses = new Map<NodeId, NodeAddress>();

  constructor(tickets: Tickets) {
    this.#tickets = tickets;
  }

  add({ id, url }: NodeAddress, slots: number, channel: WorkerChannel): void {
    this.#loads.set(id, { slots, attempts: [] });
    this.#channels.set(id, channel);
    this.#addresses.set(id, { id, url });
  }

  remove(node: NodeId): void {
    this.#channels.delete(node);
    this.#loads.delete(node);
  }

  loadOf(node: NodeId): SlotUsage {
    const { slots = 0, attempts = [] } = this.#loads.get(node) ?? {};
    return { slots, busySlots: attempts.filter(isRunning).length };
  }

  /** Lets go of the attempts that have ended, each of which keeps its whole job in memory. */
  dropEndedAttempts(): void {
    for (const load of this.#loads.values()) load.attempts = load.attempts.filter(isRunning);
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
    const channel = this.#channels.get(attempt.node);
    if (!channel) return;
    this.#loads.get(attempt.node)?.attempts.push(attempt);
    for (const announcement of launchEvents(attempt)) job.announce(announcement);
    const { parents } = attempt.task.stage;
    const name = parents.map(({ spec, version }) => `${spec.id}@${version}`).join();
    const inputs =
      this.#sentInputs.get(channel) === name
        ? undefined
        : parents.map((parent): TaskInputs[number] => [
            parent.spec.id,
            parent.winners.map((winner) => this.#refTo(winner)),
          ]);
    this.#sentInputs.set(channel, name);
    channel.send({ kind: 'launch', task: this.#describe(attempt, job), inputs });
  }

  withdraw(kind: 'cancel' | 'discard', { id, node, task }: Attempt): void {
    this.send(node, { kind, application: task.stage.application.id, attempt: id });
  }

  send(node: NodeId, command: WorkerCommand): void {
    this.#channels.get(node)?.send(command);
  }

  broadcast(command: WorkerCommand): void {
    for (const channel of this.#channels.values()) channel.send(command);
  }

  #refTo({ node, id }: Maker): OutputRef {
    return { node, url: this.addressOf(node).url, attempt: id };
  }

  #describe({ id, task: { stage, partition } }: Attempt, job: RunningJob): TaskLaunch {
    const { application, spec } = job.submission;
    const task = stage.spec.tasks[partition];
    const caches = task.caches.flatMap((key): TaskLaunch['caches'] => {
      const cached = stage.application.caches.get(key);
      return cached ? [[key, this.#refTo(cached.attempt)]] : [];
    });
    return {
      attempt: id,
      application,
      job: job.submission.id,
      plan: spec.plan,
      stage: stage.spec.id,
      partition,
      partitions: stage.tasks.length,
      blobs: [...spec.blobs, ...task.blobs],
      caches,
      locale: spec.locale,
      lease: job.lease,
      token: this.#tickets.issue({ may: 'act', application }),
      fetchTicket: this.fetchTicket(application),
    };
  }
}

function isRunning({ outcome }: Attempt): boolean {
  return outcome === 'running';
}
