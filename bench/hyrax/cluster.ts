import { compiledPath } from '../../base/package.ts';
import type { Endpoint } from '../../client/master.ts';
import { type ClusterOptions, LocalCluster } from '../../cluster/local/local-cluster.ts';
import { Program } from '../harness/program.ts';
import type { Scope } from '../harness/scope.ts';

export interface Cluster {
  home: string;
  endpoint: Endpoint;
  daemons: number[];
  dfs(scope: Scope, ...args: string[]): Program;
}

export async function startCluster(scope: Scope, options: ClusterOptions): Promise<Cluster> {
  const cluster = await LocalCluster.temporary(options);
  const home = scope.own(cluster.home.dir);
  scope.defer(() => cluster.stop());
  const dfs: Cluster['dfs'] = (owner, ...args) =>
    new Program(owner, {
      name: `dfs ${args[0]}`,
      argv: [process.execPath, compiledPath('cli/main.js'), ...args],
      env: { DFS_HOME: home },
    });
  const status = await dfs(scope, 'cluster', 'status', '--json').text();
  const { master, nodes } = JSON.parse(status) as {
    master: { pid: number };
    nodes: { pid: number }[];
  };
  return {
    home,
    endpoint: cluster.endpoint,
    daemons: [master, ...nodes].map(({ pid }) => pid),
    dfs,
  };
}
