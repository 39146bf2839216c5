// Opening a Parquet dataset from its footers, and choosing the bytes that a query needs.
import { chunksOf, planSplits } from '../../mapreduce/input/splits.ts';
import { invalid } from '../../mapreduce/rdd/checks.ts';
import { mapConcurrently } from '../../protocol/concurrency.ts';
import { counted } from '../../protocol/units.ts';
import { suggestion } from '../sql/mistakes.ts';
import { literal, quoted, sameName } from '../sql/quoting.ts';
import { type Column, cast, digitsOf, sparkNameOf, type Type } from '../sql/types.ts';
import type { ParquetPiece } from '../work.ts';
import { filesPassing } from './folders.ts';
import { type Footer, type RowGroup, readFooter } from './footers.ts';
import { allColumns, FILES_AT_ONCE, type Opening } from './opening.ts';
import type { Source } from './source.ts';
import { groupsPassing } from './statistics.ts';
import { mergedColumns } from './widening.ts';

export async function parquetSource(opening: Opening): Promise<Source> {
  const { files, folders, schema, sql, call, paths } = opening;
  const footers = await mapConcurrently(files, FILES_AT_ONCE, (file) => readFooter(opening, file));
  const isOwn = (name: string): boolean => !folders.some((folder) => sameName(folder.name, name));
  const described = footers.map(({ columns }, at) => ({
    path: files[at].path,
    columns: columns.filter(({ name }) => isOwn(name)),
  }));
  const columns = allColumns(opening, schema ?? mergedColumns(described));
  const stored = [...new Set(described.flatMap((file) => file.columns.map(({ name }) => name)))];
  const missing = schema?.find(
    ({ name }) => isOwn(name) && !stored.some((each) => sameName(each, name)),
  );
  if (missing && files.length > 0) {
    throw invalid(
      `no file of ${paths.join(', ')} has the column ${JSON.stringify(missing.name)}, which the schema names. ${suggestion(missing.name, stored, 'columns')}`,
    );
  }
  const total = footers.reduce((count, { groups }) => count + groups.length, 0);

  return {
    columns,
    async scan({ columns: wanted, filters }) {
      const inFolders = await filesPassing(sql, files, folders, filters);
      const passing = await groupsPassing(
        sql,
        footers.filter((_, at) => inFolders.has(at)),
        columns.filter(({ name }) => isOwn(name)),
        filters,
      );
      const own = wanted.map((column) => (isOwn(column.name) ? column : undefined));
      // A row group goes with the split that holds its middle.
      const splits = planSplits(files, { slots: call.session.application.slots })
        .map((split) =>
          split.flatMap(({ file, start, end }) => {
            const groups = footers[file].groups.filter(
              (group) => group.middle >= start && group.middle < end && passing.has(group),
            );
            return groups.length > 0
              ? [pieceOf(file, footers[file], groups, own, files[file].path)]
              : [];
          }),
        )
        .filter(({ length }) => length > 0);
      const segments = splits.map((split) =>
        split.flatMap(({ file, ranges }) => ranges.map(([start, end]) => ({ file, start, end }))),
      );
      const counts = `${wanted.length} of ${counted(columns.length, 'column')}, ${passing.size} of ${counted(total, 'row group')}`;
      return {
        origin: { kind: 'parquet', files, splits },
        partitions: Math.max(1, splits.length),
        chunks: segments.map((split) => chunksOf(files, split)),
        bytes: segments.flat().reduce((sum, { start, end }) => sum + end - start, 0),
        note: `scan parquet ${paths.join(', ')}: ${counts}`,
      };
    },
  };
}

function pieceOf(
  file: number,
  footer: Footer,
  groups: RowGroup[],
  wanted: (Column | undefined)[],
  path: string,
): ParquetPiece {
  const places = wanted.map((each) =>
    footer.columns.findIndex(({ name }) => each && sameName(each.name, name)),
  );
  const ranges = groups
    .flatMap((group) => places.flatMap((at) => group.columns[at]?.ranges ?? []))
    .sort(([a], [b]) => a - b);
  const joined: [number, number][] = [];
  for (const [start, end] of ranges) {
    const last = joined.at(-1);
    if (last && start <= last[1]) last[1] = Math.max(last[1], end);
    else joined.push([start, end]);
  }
  return {
    file,
    items: places.map((at, index) =>
      at < 0 ? null : checkedValue(path, footer.columns[at], (wanted[index] as Column).type),
    ),
    rowGroups: groups.map(({ index }) => index),
    ranges: joined,
    footerStart: footer.start,
  };
}

/** A cast to an integer or a decimal rounds in silence. */
function checkedValue(path: string, stored: Column, wanted: Type): string {
  const value = quoted(stored.name);
  const scale = digitsOf(wanted)?.scale;
  if (scale === undefined || (digitsOf(stored.type)?.scale ?? Infinity) <= scale) return value;
  const before = literal(`\`${path}': `);
  const after = literal(
    ` does not fit ${stored.name}, which the schema makes ${sparkNameOf(wanted)}. Change the schema`,
  );
  return `if(${cast(cast(value, wanted), 'DOUBLE')} <> ${cast(value, 'DOUBLE')}, error(concat(${before}, ${value}, ${after})), ${value})`;
}
