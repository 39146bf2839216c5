import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { unescape as percentDecode } from 'node:querystring';
import { HyraxError } from '../../protocol/errors.ts';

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

/** As on Hadoop, `hdfs:///PATH` is on the cluster at hand. Any other URL would pass for a relative path. */
export function clusterPathOf(path: string): string {
  const own = /^hdfs:(?:\/\/)?(\/(?!\/).*)$/s.exec(path);
  if (own) return own[1];
  const scheme = /^([a-z][a-z\d+.-]*):\/\//i.exec(path)?.[1];
  if (scheme === undefined) return path;
  throw new HyraxError(
    'EINVAL',
    `\`${path}': ${scheme}:// is not understood. Write a cluster path, file:PATH, or for another cluster webhdfs://HOST:PORT/PATH with its namenode's web port`,
  );
}
