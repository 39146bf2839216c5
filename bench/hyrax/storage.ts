import { Program } from '../harness/program.ts';
import type { Scope } from '../harness/scope.ts';
import type { Storage } from '../harness/storage.ts';
import { startCluster } from './cluster.ts';
import { compile } from './project.ts';

export async function startHyraxStorage(scope: Scope): Promise<Storage> {
  const { home, daemons, dfs } = await startCluster(scope, { nodes: 3, replication: 3 });
  const client = new Program(scope, await compile(scope, 'driver', home));
  return { client, daemons, folder: home, shell: dfs };
}
