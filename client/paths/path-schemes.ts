// The ways in which a user says where a path is: on the cluster, or on their own disk.
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { unescape as percentDecode } from 'node:querystring';
import { HyraxError } from '../../protocol/errors.ts';

const URL_START = /^[a-z][a-z\d+.-]*:\/\//i;

/** The absolute path on the caller's disk that `file:PATH` names, or nothing for a cluster path. */
export function localPathOf(path: string): string | undefined {
  if (!path.startsWith('file:')) return undefined;
  const rest = path.slice('file:'.length);
  // Not `fileURLToPath`, which would take a pattern's `?` for the start of a query.
  const url = /^\/\/(?:localhost)?(\/.*)$/s.exec(rest);
  if (url) return resolve(percentDecode(url[1]));
  if (rest === '' || rest.startsWith('//')) {
    throw new HyraxError(
      'EINVAL',
      `\`${path}': not a path on this machine. Write file:relative/path or file:/absolute/path`,
    );
  }
  // A shell expands `~` only at the start of a word.
  return resolve(/^~(\/|$)/.test(rest) ? join(homedir(), rest.slice(1)) : rest);
}

/** The absolute path that a command's local argument names, with `file:` in front or without. */
export function ownPathOf(path: string): string {
  const local = localPathOf(path);
  if (local !== undefined) return local;
  if (!URL_START.test(path)) return resolve(path);
  throw new HyraxError('EINVAL', `\`${path}': a path on your own disk is needed here, not a URL`);
}

/** As on Hadoop, `hdfs:///PATH` is on the cluster at hand. Any other URL would pass for a relative path. */
export function clusterPathOf(path: string): string {
  const own = /^hdfs:(?:\/\/)?(\/(?!\/).*)$/is.exec(path);
  if (own) return own[1];
  if (path.startsWith('file:')) {
    throw new HyraxError(
      'EINVAL',
      `\`${path}' is on your own disk, and a path on the cluster is needed here. dfs put and dfs get copy between the two, and a program has node:fs`,
    );
  }
  const scheme = URL_START.exec(path)?.[0];
  if (scheme === undefined) return path;
  const cause = /^(s?web)?hdfs:/i.test(scheme)
    ? ' names another filesystem'
    : `: ${scheme} is not understood`;
  throw new HyraxError(
    'EINVAL',
    `\`${path}'${cause}. Write a path on this cluster as /PATH. Jobs also take file:PATH, and they and dfs cp reach another HDFS as webhdfs://HOST:PORT/PATH, with its namenode's web port`,
  );
}
