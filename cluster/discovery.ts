import { availableParallelism } from 'node:os';
import type { Endpoint } from '../client/master.ts';
import { HyraxError } from '../protocol/errors.ts';
import type { ConnectOptions } from './connect.ts';

export interface FoundCluster {
  endpoint: Endpoint;
  /** Set if the cluster was started for this caller alone. */
  stop?(): Promise<unknown>;
}

/** One address, or several with commas between. */
export function parseUrl(text: string): string {
  if (text.includes(','))
    return text
      .split(',')
      .map((part) => parseUrl(part.trim()))
      .join();
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url.origin;
  throw new HyraxError(
    'EINVAL',
    `"${text}" is not a cluster's address. Write one like http://127.0.0.1:9870`,
  );
}

export function isSameMaster(named: string, local: string | undefined): boolean {
  const urls = named.replaceAll('//localhost:', '//127.0.0.1:').split(',');
  return urls.every((url) => local?.split(',').includes(url));
}

/** The cluster that the user named, or else the local one if it is running. */
async function findCluster(address: ConnectOptions): Promise<Endpoint | undefined> {
  const named = address.url ?? (process.env.DFS_URL || undefined);
  const url = named === undefined ? undefined : parseUrl(named);
  const token = address.token ?? (process.env.DFS_TOKEN || undefined);
  if (url && token) return { url, token };
  const home = new (await import('./local/home.ts')).Home();
  const local = home.endpoint();
  if (!url) return local && { url: local.url, token: token ?? local.token };
  // The local secret goes to the local master, and to no other address.
  if (local && isSameMaster(url, home.lastUrl())) return local;
  throw new HyraxError('EAUTH', `${url} needs a token. Give --token or set DFS_TOKEN`);
}

export async function requireCluster(address: ConnectOptions): Promise<Endpoint> {
  const endpoint = await findCluster(address);
  if (endpoint) return endpoint;
  const { Home, notRunning } = await import('./local/home.ts');
  throw notRunning(new Home());
}

/** With no cluster to be found, starts a temporary one: a single node with a slot for each core. */
export async function findOrStartCluster(address: ConnectOptions): Promise<FoundCluster> {
  const endpoint = await findCluster(address);
  if (endpoint) return { endpoint };
  process.stderr.write(
    'No cluster is running, so a temporary one is started. dfs cluster start keeps one.\n',
  );
  const { LocalCluster } = await import('./local/local-cluster.ts');
  const cluster = await LocalCluster.temporary({
    nodes: 1,
    replication: 1,
    slots: availableParallelism(),
  });
  return { endpoint: cluster.endpoint, stop: () => cluster.stop() };
}
