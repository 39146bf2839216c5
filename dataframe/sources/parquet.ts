// Opening a Parquet dataset from its footers, and choosing the bytes that a query needs.

import { mapConcurrently } from '../../base/concurrency.ts';
import { counted } from '../../base/units.ts';
import { holdersOf } from '../../mapreduce/input/holders.ts';
import { chunksOf, planSplits, type Split } from '../../mapreduce/input/splits.ts';
import { invalid } from '../../mapreduce/rdd/checks.ts';
import { MiB } from '../../protocol/limits.ts';
import type { ChunkRef } from '../../protocol/storage.ts';
import type { ParquetPiece } from '../formats/table-file.ts';
import { suggestion } from '../sql/mistakes.ts';
import { sameName } from '../sql/quoting.ts';
import type { Column } from '../sql/types.ts';
import { allColumns, FILES_AT_ONCE, type FileSet } from './file-set.ts';
import { checkNoneHidden, filesPassing } from './folders.ts';
import { type Footer, type RowGroup, readFooter } from './footers.ts';
import { checkedValue } from './narrowing.ts';
import { packed } from './packing.ts';
import type { Source } from './source.ts';
import { groupsPassing } from './statistics.ts';
import { mergedColumns } from './widening.ts';

/** A query that reads less is quick anyway, and keeps a task for each chunk. */
const LEAST_PACKED_BYTES = MiB;

export async function parquetSource(fileSet: FileSet): Promise<Source> {
  const { files, folders, schema, sql, call, paths } = fileSet;
  const footers = await mapConcurrently(files, FILES_AT_ONCE, (file) => readFooter(fileSet, file));
  for (const [at, { columns, groups }] of footers.entries()) {
    if (groups.length > 0)
      checkNoneHidden(
        folders,
        files[at],
        columns.map(({ name }) => name),
      );
  }
  const isOwn = (name: string): boolean => !folders.some((folder) => sameName(folder.name, name));
  const described = footers.map(({ columns }, at) => ({
    path: files[at].path,
    columns: columns.filter(({ name }) => isOwn(name)),
  }));
  const columns = allColumns(fileSet, schema ?? mergedColumns(described));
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
      const { client, slots } = call.session.application;
      const piecesOf = (split: Split): ParquetPiece[] =>
        split.flatMap(({ file, start, end }) => {
          // A row group goes with the split that holds its middle.
          const groups = footers[file].groups.filter(
            (group) => group.middle >= start && group.middle < end && passing.has(group),
          );
          return groups.length > 0
            ? [pieceOf(file, footers[file], groups, own, files[file].path)]
            : [];
        });
      const apart = planSplits(files, { slots })
        .map(piecesOf)
        .filter(({ length }) => length > 0);
      const bytes = sizeOf(apart.flat());
      const chunksRead = (pieces: ParquetPiece[]): ChunkRef[] =>
        chunksOf(files, segmentsOf(pieces));
      let splits = apart;
      if (apart.length > slots && bytes >= LEAST_PACKED_BYTES) {
        const middles = apart.map(chunksRead).map((chunks) => chunks[chunks.length >>> 1]);
        const holders = await holdersOf(client.namenode, middles.filter(Boolean));
        const items = apart.map((pieces, at) => ({
          pieces,
          bytes: sizeOf(pieces),
          nodes: holders.get(middles[at]?.id) ?? [],
        }));
        splits = packed(items, slots).map((run) => joined(run.flatMap(({ pieces }) => pieces)));
      }
      const counts = `${wanted.length} of ${counted(columns.length, 'column')}, ${passing.size} of ${counted(total, 'row group')}`;
      return {
        origin: { kind: 'parquet', files, splits },
        partitions: Math.max(1, splits.length),
        chunks: splits.map(chunksRead),
        bytes,
        note: `scan parquet ${paths.join(', ')}: ${counts}`,
      };
    },
  };
}

function segmentsOf(pieces: ParquetPiece[]): Split {
  return pieces.flatMap(({ file, ranges }) => ranges.map(([start, end]) => ({ file, start, end })));
}

function sizeOf(pieces: ParquetPiece[]): number {
  return segmentsOf(pieces).reduce((sum, { start, end }) => sum + end - start, 0);
}

/** Neighbours from one file become one piece. */
function joined(pieces: ParquetPiece[]): ParquetPiece[] {
  const all: ParquetPiece[] = [];
  for (const piece of pieces) {
    const last = all.at(-1)?.file === piece.file ? all.pop() : undefined;
    all.push(
      last
        ? {
            ...last,
            rowGroups: [...last.rowGroups, ...piece.rowGroups],
            ranges: [...last.ranges, ...piece.ranges],
          }
        : piece,
    );
  }
  return all;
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
  const spans: [number, number][] = [];
  for (const [start, end] of ranges) {
    const last = spans.at(-1);
    if (last && start <= last[1]) last[1] = Math.max(last[1], end);
    else spans.push([start, end]);
  }
  return {
    file,
    items: places.map((at, index) =>
      at < 0 ? null : checkedValue(path, footer.columns[at], (wanted[index] as Column).type),
    ),
    rowGroups: groups.map(({ index }) => index),
    ranges: spans,
    footerStart: footer.start,
  };
}
