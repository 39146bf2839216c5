// How a table's columns become a file of some format.
import { invalid } from '../mapreduce/rdd/checks.ts';
import type { Format } from './checks.ts';
import type { CsvWriteOptions } from './options.ts';
import { suggestion } from './sql/mistakes.ts';
import { changedWithin } from './sql/nested.ts';
import { literal, quoted, sameName } from './sql/quoting.ts';
import { type Column, cast, digitsOf, isFloat, mapScalars } from './sql/types.ts';
import type { FileOutput } from './work.ts';

/** What a spreadsheet takes for the start of a formula, also after white space. */
const FORMULA = '^(\\s*[-=+@]|[\\t\\r])';

/** `items` is the select list that gives the columns as they are written. */
export function writingOf(
  columns: Column[],
  format: Format,
  path: string,
  options: CsvWriteOptions,
): { items: string[]; output: FileOutput } {
  const { singleFile: isSingle = false, header = true, delimiter = ',' } = options;
  const isZippedName = isSingle && /\.gz$/i.test(path);
  const ofText = isZippedName ? 'gzip' : 'none';
  const { compression = format === 'parquet' ? 'snappy' : ofText } = options;
  if (isSingle && format !== 'parquet' && isZippedName !== (compression === 'gzip')) {
    throw invalid(
      `\`${path}': readers go by the name, which must end in .gz if, and only if, the file is compressed`,
    );
  }
  const partitionBy = [options.partitionBy ?? []].flat().map((name) => folderColumn(columns, name));
  if (new Set(partitionBy).size < partitionBy.length)
    throw invalid('partitionBy names a column twice');
  if (partitionBy.length === columns.length)
    throw invalid('partitionBy names every column, which leaves nothing for the files');

  const inFiles = columns.filter(({ name }) => !partitionBy.includes(name));
  const itemsOf: Record<Format, () => string[]> = {
    parquet: () =>
      columns.map(
        ({ name, type }) =>
          `${cast(quoted(name), mapScalars(type, exactInParquet))} AS ${quoted(name)}`,
      ),
    csv: () =>
      inFiles
        .map((column) => csvColumn(column, options.escapeFormulas ?? false))
        .map(({ name, sql }) => `${sql} AS ${quoted(name)}`),
    json: () => [`${jsonObject(inFiles)} AS "#json"`],
  };
  const items = [...itemsOf[format](), ...(format === 'parquet' ? [] : partitionBy.map(quoted))];
  const layouts: Record<Format, string> = {
    parquet: 'FORMAT parquet',
    // With one column, only quotes tell a reader that a semicolon in a cell is no delimiter.
    csv: `FORMAT csv, HEADER ${header}, DELIMITER ${literal(delimiter)}${inFiles.length === 1 && inFiles[0].type === 'VARCHAR' ? ', FORCE_QUOTE *' : ''}`,
    // DuckDB's own JSON writer has no folders. JSON holds no tab that could need quoting.
    json: `FORMAT csv, HEADER false, QUOTE '', ESCAPE '', DELIMITER '\t'`,
  };
  const copyOptions = [
    layouts[format],
    `COMPRESSION ${compression === 'none' ? 'uncompressed' : compression}`,
  ];
  const extension = format !== 'parquet' && compression === 'gzip' ? `.${format}.gz` : `.${format}`;
  return { items, output: { as: 'files', options: copyOptions, extension, partitionBy, isSingle } };
}

function folderColumn(columns: Column[], name: string): string {
  const column = columns.find((each) => sameName(each.name, name));
  if (!column)
    throw invalid(
      `partitionBy: there is no column ${JSON.stringify(name)}. ${suggestion(
        name,
        columns.map((each) => each.name),
        'columns',
      )}`,
    );
  if (typeof column.type !== 'string' || column.type === 'BLOB')
    throw invalid(`partitionBy: the values of ${column.name} cannot name folders`);
  if (/^[_.]/.test(column.name))
    throw invalid(
      `partitionBy: readers skip folders that start with _ or ., as those of ${column.name} would. Rename it`,
    );
  return column.name;
}

/** A column's heading and values in CSV. What holds other values is written as JSON. */
export function csvColumn(
  { name, type }: Column,
  escapeFormulas: boolean,
): { name: string; sql: string } {
  const sql = typeof type === 'string' ? quoted(name) : `CAST(to_json(${quoted(name)}) AS VARCHAR)`;
  if (!escapeFormulas) return { name, sql };
  const isNumber = isFloat(type) || digitsOf(type) !== undefined;
  return {
    name: new RegExp(FORMULA).test(name) ? `'${name}` : name,
    sql: isNumber ? sql : `regexp_replace(CAST(${sql} AS VARCHAR), ${literal(FORMULA)}, '''\\1')`,
  };
}

/** DuckDB would round the widest integers, which any sum of integers is, and change the others. */
function exactInParquet(scalar: string): string {
  // An array of a fixed size, such as `HUGEINT[2]`, counts as a scalar.
  const [, element, sizes] = /^(.*?)((?:\[\d*\])*)$/s.exec(scalar) as string[];
  if (/^(INTERVAL|TIME WITH TIME ZONE|UNION\(.*)$/s.test(element)) return `VARCHAR${sizes}`;
  return /^(U?HUGEINT|BIGNUM)$/.test(element) ? `DECIMAL(38,0)${sizes}` : scalar;
}

/** A row as JSON. That has no NaN or Infinity, so they are written as text, as Spark writes them. */
export function jsonObject(columns: Column[]): string {
  const scalar = (sql: string, type: string): string =>
    isFloat(type)
      ? `if(isfinite(${sql}), to_json(${sql}), to_json(CAST(to_json(${sql}) AS VARCHAR)))`
      : sql;
  return `json_object(${columns.map(({ name, type }) => `${literal(name)}, ${changedWithin(quoted(name), type, { scalar })}`)})`;
}
