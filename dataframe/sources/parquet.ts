// Opening a Parquet dataset from its footers, and choosing the bytes that a query needs.
import { chunksOf, planSplits } from '../../mapreduce/input/splits.ts';
import { mapConcurrently } from '../../protocol/concurrency.ts';
import { counted } from '../../protocol/units.ts';
import { sameName } from '../sql/quoting.ts';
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
      const names = wanted.map(({ name }) => (isOwn(name) ? name : undefined));
      // A row group goes with the split that holds its middle.
      const splits = planSplits(files, { slots: call.session.application.slots })
        .map((split) =>
          split.flatMap(({ file, start, end }) => {
            const groups = footers[file].groups.filter(
              (group) => group.middle >= start && group.middle < end && passing.has(group),
            );
            return groups.length > 0 ? [pieceOf(file, footers[file], groups, names)] : [];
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
  wanted: (string | undefined)[],
): ParquetPiece {
  const places = wanted.map((name) =>
    footer.columns.findIndex((column) => name !== undefined && sameName(column.name, name)),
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
    names: places.map((at) => footer.columns[at]?.name ?? null),
    rowGroups: groups.map(({ index }) => index),
    ranges: joined,
    footerStart: footer.start,
  };
}
