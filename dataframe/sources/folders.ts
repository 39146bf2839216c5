// Hive's `key=value` folders: the columns that they make, and the files that a filter rules out.
import { unescape as percentDecode } from 'node:querystring';
import type { InputFile } from '../../mapreduce/input/splits.ts';
import { invalid } from '../../mapreduce/rdd/checks.ts';
import { cellReader } from '../formats/cells.ts';
import { inferType } from '../formats/inference.ts';
import { emptyProfile, observe } from '../formats/profile.ts';
import { folderValue, type TableFile } from '../formats/table-file.ts';
import { folded, quoted, sameName } from '../sql/quoting.ts';
import type { Sql } from '../sql/sql.ts';
import { columnsIn, type Expression } from '../sql/syntax.ts';
import { type Column, cast, sparkNameOf } from '../sql/types.ts';

const NO_VALUE = '__HIVE_DEFAULT_PARTITION__';

/** As in Spark, a folder that the absolute `paths` all spell out makes no column. */
export function withFolders(
  listed: InputFile[],
  paths: string[],
  schema: Column[] | undefined,
): { files: TableFile[]; folders: Column[] } {
  const given = paths.map((path) => path.split('/'));
  const files = listed.map((file): TableFile => {
    const above = file.path.split('/').slice(0, -1);
    const isSpelled = (name: string, at: number): boolean =>
      given.every((names) => names[at] === name || names[0] !== above[0]);
    const names = above.filter((name, at) => name.indexOf('=') > 0 && !isSpelled(name, at));
    return { ...file, folders: names.map(keyAndValue) };
  });

  const values = new Map<string, { name: string; cells: Map<string, string> }>();
  for (const { folders, path } of files) {
    for (const [name, value] of folders) {
      const known = values.get(folded(name)) ?? { name, cells: new Map() };
      values.set(folded(name), known);
      if (value !== null) known.cells.set(value, path);
    }
  }
  const folders = [...values.values()].map(
    ({ name, cells }) =>
      schema?.find((column) => sameName(column.name, name)) ?? inferred(name, cells.keys()),
  );
  for (const { name, type } of folders) {
    const read = cellReader(type, {});
    const mismatch = [...(values.get(folded(name))?.cells ?? [])].find(
      ([cell]) => read?.(cell) === undefined,
    );
    if (mismatch)
      throw invalid(
        `\`${mismatch[1]}': its folder's ${name} is not of type ${sparkNameOf(type)}. Change the schema`,
      );
  }
  return { files, folders };
}

function keyAndValue(folder: string): [string, string | null] {
  const at = folder.indexOf('=');
  const value = folder.slice(at + 1);
  return [percentDecode(folder.slice(0, at)), value === NO_VALUE ? null : percentDecode(value)];
}

function inferred(name: string, cells: Iterable<string>): Column {
  const profile = emptyProfile();
  for (const cell of cells) observe(profile, cell, undefined);
  const { type, isPlain } = inferType(profile, { delimiters: [] });
  return { name, type: isPlain ? type : 'VARCHAR' };
}

/** A folder's column is null outside such folders, which would hide a file's `own` column of that name. */
export function checkNoneHidden(folders: Column[], file: TableFile, own: string[]): void {
  const hidden = folders.find(
    ({ name }) => folderValue(file, name) === undefined && own.some((each) => sameName(each, name)),
  );
  if (hidden) {
    throw invalid(
      `\`${file.path}': it holds the column ${JSON.stringify(hidden.name)}, which other files have as a folder. Read them apart, and use union`,
    );
  }
}

/** The indexes of the files in whose folders some row could pass the filters. */
export async function filesPassing(
  { database, parser }: Sql,
  files: TableFile[],
  folders: Column[],
  filters: Expression[],
): Promise<Set<number>> {
  const isOnFolders = (filter: Expression): boolean =>
    columnsIn(filter).every((name) => folders.some((folder) => folder.name === name));
  const conditions = folders.length > 0 ? await parser.textsOf(filters.filter(isOnFolders)) : [];
  if (conditions.length === 0) return new Set(files.keys());
  const items = folders.map(
    ({ name, type }, at) => `${cast(`"#"[${at + 2}]`, type)} AS ${quoted(name)}`,
  );
  const rows = await database.rows<[string]>(
    `SELECT "#" FROM (SELECT "#"[1] AS "#", ${items.join(', ')} FROM unnest(CAST($1::JSON AS VARCHAR[][])) AS files("#"))
     WHERE coalesce(${conditions.map((condition) => `TRY(coalesce(CAST(${condition} AS BOOLEAN), false))`).join(' AND ')}, true)`,
    JSON.stringify(
      files.map((file, at) => [
        String(at),
        ...folders.map(({ name }) => folderValue(file, name) ?? null),
      ]),
    ),
  );
  return new Set(rows.map(([index]) => Number(index)));
}
