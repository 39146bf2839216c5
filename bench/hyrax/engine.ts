import { basename } from 'node:path';
import type { Engine } from '../harness/engine.ts';
import { Program } from '../harness/program.ts';
import type { Scope } from '../harness/scope.ts';
import { startCluster } from './cluster.ts';
import { compile } from './project.ts';

const OUTPUT = '/output';

export async function startHyraxEngine(scope: Scope): Promise<Engine> {
  const { home, daemons, dfs } = await startCluster(scope, { nodes: 2, slots: 1, replication: 1 });
  const driver = new Program(scope, await compile(scope, 'driver', home));
  return {
    driver,
    pids: [driver.pid, ...daemons],
    output: OUTPUT,
    async store(file) {
      const path = `/input/${basename(file)}`;
      await dfs(scope, 'put', '-f', '--replication', '2', file, path).text();
      return path;
    },
    async *takeOutput() {
      yield* dfs(scope, 'cat', `${OUTPUT}/part-*`).output();
      await dfs(scope, 'rm', '-r', '-skipTrash', OUTPUT).text();
    },
  };
}
