// From the paths that a user gives to a source of rows.

import { checkEncoding } from '../../mapreduce/input/encodings.ts';
import { listInput } from '../../mapreduce/input/listing.ts';
import type { Format } from '../checks.ts';
import { MAGIC } from '../formats/parquet-footer.ts';
import { csvSource } from './csv.ts';
import { type FileSet, firstLines, type ReadRequest, readBytes } from './file-set.ts';
import { withFolders } from './folders.ts';
import { jsonSource } from './json.ts';
import { parquetSource } from './parquet.ts';
import type { Source } from './source.ts';

const SOURCES: Record<Format, (fileSet: FileSet) => Promise<Source>> = {
  csv: csvSource,
  json: jsonSource,
  parquet: parquetSource,
};

const EXTENSIONS: [RegExp, Format][] = [
  [/\.(parquet|parq|pq)$/i, 'parquet'],
  [/\.(json|jsonl|ndjson)(\.gz)?$/i, 'json'],
  [/\.(csv|tsv|psv)(\.gz)?$/i, 'csv'],
];

/** With no `format`, the first file's name or else its content decides. */
export async function openFiles(request: ReadRequest, format: Format | undefined): Promise<Source> {
  const { call, paths, options } = request;
  const { client, staging } = call.session.application;
  if (options.encoding !== undefined) await checkEncoding(options.encoding);
  const listed = await listInput(client, paths, staging, { asText: true });
  const fileSet = {
    ...request,
    ...withFolders(
      listed.filter(({ size }) => size > 0),
      await Promise.all(paths.map((path) => client.qualify(path))),
      request.schema,
    ),
  };
  return SOURCES[format ?? (await formatOf(fileSet))](fileSet);
}

async function formatOf(fileSet: FileSet): Promise<Format> {
  const [file] = fileSet.files;
  if (!file) return 'csv';
  const named = EXTENSIONS.find(([pattern]) => pattern.test(file.path));
  if (named) return named[1];
  if ((await readBytes(fileSet, file, 0, MAGIC.length)).equals(MAGIC)) return 'parquet';
  return /^\s*(\{|\[\s*[{\]])/.test((await firstLines(fileSet, file, ',')).join('\n'))
    ? 'json'
    : 'csv';
}
