import { connect } from 'hyrax';
import { createFiles, get, listFolders, put, statFiles } from './files.ts';
import { invertedIndex } from './inverted-index.ts';
import { pageRank } from './pagerank.ts';
import { rowsAsLine } from './rows.ts';
import { serve } from './serve.ts';
import { sort } from './sort.ts';
import { trivialActions } from './trivial-action.ts';
import { wordCount } from './word-count.ts';

const sc = await connect();
await serve({
  'word-count': (input, output) => wordCount(sc, input, output),
  sort: (input, output) => sort(sc, input, output),
  'inverted-index': (input, output) => invertedIndex(sc, input, output),
  pagerank: (input, output) => pageRank(sc, input, output),
  'trivial-action': (count) => trivialActions(sc, Number(count)),
  view: async (name, path) => sc.read.parquet(path).createOrReplaceTempView(name),
  sql: async (query) => rowsAsLine((await sc.sql(query).collect()).map(Object.values)),
  'sql-to-files': (query, output) => sc.sql(query).write.parquet(output, { overwrite: true }),
  put: (local, path) => put(sc.fs, local, path),
  get: (path, local) => get(sc.fs, path, local),
  create: (root, count, folders) => createFiles(sc.fs, root, Number(count), Number(folders)),
  stat: (root, count, folders, calls) =>
    statFiles(sc.fs, root, Number(count), Number(folders), Number(calls)),
  list: (root, folders, calls) => listFolders(sc.fs, root, Number(folders), Number(calls)),
});
await sc.close();
