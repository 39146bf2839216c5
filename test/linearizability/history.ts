// Every call, with when it began and ended by this process's clock, and Porcupine's verdict on them.
import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import type { Cluster } from './cluster.ts';
import { isRead, type Operation } from './operations.ts';

const CHECKER = fileURLToPath(new URL('checker', import.meta.url));

export interface Call {
  client: number;
  operation: Operation;
  startNs: number;
  /** A call whose outcome is unknown has neither of these, and stays open for ever. */
  outcome?: string;
  endNs?: number;
  error?: string;
}

export class History {
  readonly calls: Call[] = [];
  readonly #cluster: Cluster;
  readonly #originNs = process.hrtime.bigint();

  constructor(cluster: Cluster) {
    this.#cluster = cluster;
  }

  /** Has a client on that side's host make the call. Gives its outcome, if that is known. */
  async call(side: number, client: number, operation: Operation): Promise<string | undefined> {
    const call: Call = { client, operation, startNs: this.#nowNs() };
    this.calls.push(call);
    const reply = await this.#cluster.ask(side, { kind: 'perform', client, operation });
    if ('error' in reply) call.error = reply.error;
    else Object.assign(call, { outcome: reply.text || 'nothing', endNs: this.#nowNs() });
    return call.outcome;
  }

  #nowNs(): number {
    return Number(process.hrtime.bigint() - this.#originNs);
  }
}

/** Gives `Ok`, `Illegal` or `Unknown`. A history that is not `Ok` is drawn in the HTML file `drawing`. */
export async function check(calls: Call[], drawing?: string): Promise<string> {
  // A read with no answer rules nothing out, and would only widen the search.
  const telling = calls.filter(
    ({ outcome, operation }) => outcome !== undefined || !isRead(operation),
  );
  const running = promisify(execFile)('go', ['run', '.', ...(drawing ? [drawing] : [])], {
    cwd: CHECKER,
  });
  running.child.stdin?.on('error', () => {}).end(JSON.stringify(telling));
  return (await running).stdout;
}
