// Loads remote-output.ts on first use, since most processes never write to another cluster.
import type { JobOutput, RemoteTarget } from '../../protocol/scheduler-calls.ts';
import type { RemoteOutput } from './remote-output.ts';

export async function openRemote(remote: RemoteTarget, draft?: string): Promise<RemoteOutput> {
  return new (await import('./remote-output.ts')).RemoteOutput(remote, draft);
}

/**
 * Removes what a job that did not succeed has left on another cluster. The driver does so as well
 * as the master, since a temporary master may not live that long.
 */
export async function discardStaged(output: JobOutput | undefined): Promise<void> {
  if (output?.remote) await (await openRemote(output.remote)).discard();
}
