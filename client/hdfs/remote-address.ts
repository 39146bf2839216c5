import { userInfo } from 'node:os';
import { posix } from 'node:path';
import { HyraxError } from '../../protocol/errors.ts';

/** Another filesystem that speaks WebHDFS, and who we are there. Plain JSON. */
export interface RemoteEndpoint {
  /** `webhdfs://host:port` or `swebhdfs://host:port`: with a path after it, what users see. */
  origin: string;
  user: string;
  /** A delegation token, which then says who we are. It is a secret. */
  delegation?: string;
}

/** The namenode's web ports in Hadoop 3. */
const DEFAULT_PORTS = { webhdfs: 9870, swebhdfs: 9871 };
const ADDRESS = /^(s?webhdfs):\/\/(?:([^/:@]+)@)?([\w.-]+|\[[\da-f:.]+\])(?::(\d{1,5}))?(\/.*)?$/is;

export function isRemotePath(text: string): boolean {
  return /^s?webhdfs:/i.test(text);
}

/** Reads `webhdfs://[user@]host[:port]/path`. As in Hadoop, the path is literal: `%20` is no space. */
export function parseRemotePath(
  text: string,
  env: NodeJS.ProcessEnv = process.env,
): { endpoint: RemoteEndpoint; path: string } {
  const [, written, user, host, port, path = '/'] = ADDRESS.exec(text) ?? [];
  const scheme = written?.toLowerCase() as keyof typeof DEFAULT_PORTS;
  const origin = `${scheme}://${host}:${port ?? DEFAULT_PORTS[scheme]}`;
  if (!host || !URL.canParse(httpOrigin(origin))) {
    const shown = text.replace(/:[^/:@]*@/, ':…@');
    throw new HyraxError(
      'EINVAL',
      `\`${shown}': write webhdfs://[USER@]HOST[:PORT]/PATH, with the namenode's web port. A token goes in DFS_WEBHDFS_TOKEN`,
    );
  }
  return {
    endpoint: {
      origin,
      user: user ?? (env.HADOOP_USER_NAME || userInfo().username),
      ...(env.DFS_WEBHDFS_TOKEN ? { delegation: env.DFS_WEBHDFS_TOKEN } : {}),
    },
    path: posix.resolve('/', path),
  };
}

export function httpOrigin(origin: string): string {
  return origin.replace(/^(s?)webhdfs/, 'http$1');
}
