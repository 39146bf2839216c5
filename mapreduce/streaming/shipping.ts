// What `-files`, `-file` and `-archives` name, as blobs that each node fetches once.
import { readFile } from 'node:fs/promises';
import { basename, join, relative, resolve } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { mapConcurrently } from '../../base/concurrency.ts';
import { formatSize } from '../../base/units.ts';
import { isRemotePath, parseRemotePath } from '../../client/hdfs/remote-address.ts';
import { RemoteHdfs } from '../../client/hdfs/remote-hdfs.ts';
import { glob } from '../../client/paths/glob.ts';
import { type LocalEntry, localTree, refuseSpecial } from '../../client/paths/local-tree.ts';
import { clusterPathOf, localPathOf } from '../../client/paths/path-schemes.ts';
import type { Tree } from '../../client/paths/tree.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { MAX_BLOB_BYTES } from '../../protocol/limits.ts';
import type { Application } from '../driver/application.ts';
import type { ShippedFile } from './job.ts';
import type { StreamingFlags } from './settings.ts';

const ARCHIVES = [
  [/\.(zip|jar)$/i, 'zip'],
  [/\.tar$/i, 'tar'],
  [/\.(tgz|tar\.gz)$/i, 'tar.gz'],
] as const;

interface Origin {
  /** Tells its paths from the same paths elsewhere. */
  prefix: string;
  tree: Tree<LocalEntry>;
  pattern: string;
  read(path: string): Promise<Buffer>;
}

/** Hadoop's lists: commas separate the items, except inside a pattern's braces. */
export function listed(lists: string[] = []): string[] {
  return lists.flatMap((list) => list.match(/(?:\{[^}]*\}|[^,])+/g) ?? []);
}

export async function shipFiles(
  application: Application,
  flags: StreamingFlags,
): Promise<ShippedFile[]> {
  const wanted = [
    ...[...listed(flags.files), ...(flags.file ?? [])].map((text) => ({ text, unpack: false })),
    ...listed(flags.archives).map((text) => ({ text, unpack: true })),
  ];
  const sources = new Map<string, string>();
  const shipped: ShippedFile[][] = [];
  for (const { text, unpack } of wanted) {
    const [, location, alias] = /^([^#]*)(?:#(.*))?$/s.exec(text) as RegExpExecArray;
    const { prefix, tree, pattern, read } = originOf(application, location);
    for (const match of await glob(tree, pattern)) {
      const top = alias ?? basename(match.path);
      const source = `${unpack} ${prefix}${match.path}`;
      if (sources.get(top) === source) continue;
      if (sources.has(top) || /^\.{0,2}$|\//.test(top)) {
        throw new HyraxError(
          'EINVAL',
          `\`${text}': the name ${JSON.stringify(top)} is taken or is not a plain name. Give another, as PATH#NAME`,
        );
      }
      sources.set(top, source);
      const archive = unpack ? formatOf(match) : undefined;
      const ship = async ({ path, size }: LocalEntry): Promise<ShippedFile> => {
        if (size > MAX_BLOB_BYTES) throw tooLarge(path);
        const blob = await application.blobs.add(await read(path));
        return { name: join(top, relative(match.path, path)), blob, archive };
      };
      shipped.push(await mapConcurrently(await filesBelow(tree, match), 4, ship));
    }
  }
  return shipped.flat();
}

/** As on Hadoop, a path with no scheme is on the caller's own disk. */
function originOf({ client }: Application, location: string): Origin {
  if (isRemotePath(location)) {
    const { endpoint, path: pattern } = parseRemotePath(location);
    const hdfs = new RemoteHdfs(endpoint);
    return {
      prefix: endpoint.origin,
      tree: hdfs,
      pattern,
      read: async (path) => buffer(hdfs.read(await hdfs.stat(path))),
    };
  }
  const local = localPathOf(location);
  const pattern = local ?? clusterPathOf(location);
  if (local === undefined && pattern !== location)
    return {
      prefix: '',
      tree: client,
      pattern,
      read: async (path) => buffer(client.read(await client.open(path))),
    };
  return {
    prefix: 'file:',
    tree: localTree,
    pattern: resolve(pattern),
    read: (path) => readFile(path),
  };
}

async function filesBelow(tree: Tree<LocalEntry>, entry: LocalEntry): Promise<LocalEntry[]> {
  refuseSpecial([entry]);
  if (entry.type === 'file') return [entry];
  const files: LocalEntry[][] = [];
  for await (const child of tree.list(entry.path)) files.push(await filesBelow(tree, child));
  return files.flat();
}

function formatOf({ path, type }: LocalEntry): ShippedFile['archive'] {
  const format = ARCHIVES.find(([ending]) => ending.test(path))?.[1];
  if (format && type === 'file') return format;
  throw new HyraxError(
    'EINVAL',
    `\`${path}': -archives takes a .zip, .jar, .tar, .tgz or .tar.gz file. Ship anything else with -files`,
  );
}

function tooLarge(path: string): HyraxError {
  return new HyraxError(
    'ELIMIT',
    `\`${path}': a shipped file may be at most ${formatSize(MAX_BLOB_BYTES)}. Cut it up, or install it on every node`,
  );
}
