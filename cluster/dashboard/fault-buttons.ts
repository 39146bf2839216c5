import { fork } from 'node:child_process';
import { once } from 'node:events';
import { KeyedMutex } from '../../base/concurrency.ts';
import { sendForJson } from '../../base/http/http-client.ts';
import { compiledPath } from '../../base/package.ts';
import { type ErrorCode, HyraxError } from '../../protocol/errors.ts';
import type { Fault } from '../../protocol/events.ts';
import type { ChunkId } from '../../protocol/storage.ts';
import { corruptChunk } from '../local/faults.ts';
import { Home } from '../local/home.ts';
import type { MasterParts } from '../master/parts.ts';

export interface FaultRequest {
  home: string;
  fault: Exclude<Fault, { action: 'corrupt' }>;
}

export interface Outcome {
  error?: { code: ErrorCode; message: string };
}

/** The dashboard's buttons that do to a local cluster what `dfs chaos` does. */
export class FaultButtons {
  readonly #master: MasterParts;
  readonly #mutex = new KeyedMutex<string>();

  constructor(master: MasterParts) {
    this.#master = master;
  }

  async inflict(fault: Fault): Promise<void> {
    const { localHome, feed, namenode } = this.#master;
    if (localHome === undefined) {
      throw new HyraxError(
        'EACCES',
        'only a cluster from dfs cluster start can be broken from here',
      );
    }
    const home = new Home(localHome);
    // Not the master either: nothing would be left to serve the button that brings it back.
    if ('node' in fault && !home.settings.read()?.nodes.includes(fault.node)) {
      throw new HyraxError('ENOENT', `the local cluster has no node "${fault.node}"`);
    }
    if ('chunk' in fault && !namenode.datanodes.replicas.get(fault.chunk)) {
      throw new HyraxError('ENOENT', `there is no chunk ${fault.chunk}`);
    }
    // Faults of one node take turns, or two restarts would both start it.
    await this.#mutex.run('node' in fault ? fault.node : '', () => {
      feed.announce({ kind: 'fault', ...fault });
      if (fault.action === 'corrupt') return this.#corrupt(fault.chunk, home);
      return runFaultProcess({ home: localHome, fault });
    });
  }

  async #corrupt(id: ChunkId, home: Home): Promise<void> {
    const { datanodes } = this.#master.namenode;
    const held = datanodes.replicas.get(id);
    if (!held) return;
    const location = datanodes.locate(id);
    const nodes = location.nodes.filter((node) => datanodes.isLinked(node.id));
    const chunk = { id, size: held.size };
    const { node } = await corruptChunk(chunk, { ...location, nodes }, (one) => home.nodeDir(one));
    // As a reader would on meeting it. Otherwise nothing might be seen to happen for hours.
    const path = `/chunks/${id}/verify`;
    await sendForJson(node.url, { method: 'POST', path, token: location.ticket });
  }
}

/** In a process of its own: `LocalCluster` opens the master's lock file, which the master may not. */
async function runFaultProcess(request: FaultRequest): Promise<void> {
  const child = fork(compiledPath('cluster/dashboard/fault-process.js'), [], {
    execArgv: [],
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
  });
  child.send(request);
  const [outcome] = (await Promise.race([once(child, 'message'), once(child, 'close')])) as [
    Outcome | number | null,
  ];
  if (typeof outcome !== 'object' || !outcome) {
    throw new HyraxError('EIO', "that could not be done. See the master's log");
  }
  if (outcome.error) throw new HyraxError(outcome.error.code, outcome.error.message);
}
