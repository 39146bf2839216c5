import type { Context } from '../dataframe/context.ts';

/** Which cluster to use. Without these, `DFS_URL` and `DFS_TOKEN`, and then the local cluster. */
export interface ConnectOptions {
  url?: string;
  token?: string;
}

/**
 * Connects to a cluster. If none is named or running, starts one that ends with this program.
 * @example const sc = await connect();
 * console.log(await sc.range(10).sum());
 * await sc.close();
 */
export async function connect(options?: ConnectOptions): Promise<Context> {
  // Loaded only now, so that a file which wants just `defineJob` does not pay for all this.
  const { checkOptions } = await import('../mapreduce/rdd/checks.ts');
  const { findOrStartCluster } = await import('./discovery.ts');
  const [{ endpoint, stop }, { Client }, { Application }, { Session }, { Context }] =
    await Promise.all([
      findOrStartCluster(checkOptions('connect', options, ['url', 'token'])),
      import('../client/client.ts'),
      import('../mapreduce/driver/application.ts'),
      import('../mapreduce/rdd/session/session.ts'),
      import('../dataframe/context.ts'),
    ]);
  const application = await Application.open(new Client(endpoint));
  return new Context(new Session(application, stop !== undefined), stop);
}
