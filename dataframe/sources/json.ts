import { mapConcurrently } from '../../base/concurrency.ts';
import { planSplits, type Segment } from '../../mapreduce/input/splits.ts';
import { invalid } from '../../mapreduce/rdd/checks.ts';
import type { JsonScan } from '../formats/json-rows.ts';
import { isDocument } from '../formats/json-values.ts';
import { checkWritable } from '../formats/json-writer.ts';
import { numberType } from '../formats/profile.ts';
import { columnsOfShape, MAX_COLUMNS, mergeShapes, type Shape } from '../formats/shapes.ts';
import { suggestion } from '../sql/mistakes.ts';
import { distinctNames } from '../sql/quoting.ts';
import type { Column } from '../sql/types.ts';
import { allColumns, FILES_AT_ONCE, type FileSet, firstLines } from './file-set.ts';
import { checkNoneHidden } from './folders.ts';
import type { Source } from './source.ts';
import { survey, textSource } from './text.ts';

export async function jsonSource(fileSet: FileSet): Promise<Source> {
  const { files, folders, options, schema, call, paths } = fileSet;
  if (schema) checkWritable(schema);
  const documents = await mapConcurrently(files, FILES_AT_ONCE, async (file) =>
    isDocument(await firstLines(fileSet, file, ',')),
  );
  // A document cannot be split, so its first piece takes all of it.
  const uncut = (piece: Segment): Segment[] => {
    if (!documents[piece.file]) return [piece];
    return piece.start === 0 ? [{ ...piece, end: files[piece.file].size }] : [];
  };
  const splits = planSplits(files, { slots: call.session.application.slots })
    .map((split) => split.flatMap(uncut))
    .filter(({ length }) => length > 0);
  const scan: JsonScan = {
    kind: 'json',
    files,
    splits,
    isDocument: documents,
    encoding: options.encoding,
    hasSchema: schema !== undefined,
    columns: schema?.map((column) => ({ ...column, isPlain: false })),
  };
  const shapes = await survey<Shape>(fileSet, scan);
  for (const [at, { file }] of splits.flat().entries()) {
    const found = shapes[at];
    if (found?.kind === 'struct') checkNoneHidden(folders, files[file], [...found.fields.keys()]);
  }
  const shape = shapes.reduce((a, b) => mergeShapes(a, b), null);
  if (schema) {
    if (shape?.kind === 'struct') warnOfAbsent(fileSet, schema, [...shape.fields.keys()]);
    return textSource(fileSet, scan, allColumns(fileSet, schema));
  }
  if (shape && shape.kind !== 'struct') {
    throw invalid(
      `the objects of ${paths.join(', ')} have more than ${MAX_COLUMNS} different keys. Give a schema with those that you need`,
    );
  }
  scan.columns = (shape ? columnsOfShape(shape, true) : []).map((column) => ({
    ...column,
    isPlain: column.key === undefined && isPlain(shape?.fields.get(column.name) ?? null),
  }));
  return textSource(fileSet, scan, allColumns(fileSet, scan.columns));
}

function warnOfAbsent({ call, paths, folders }: FileSet, schema: Column[], keys: string[]): void {
  for (const { name } of schema.filter(
    (column) => !folders.includes(column) && !keys.includes(column.name),
  )) {
    call.session.warn(
      `no object of ${paths.join(', ')} has the key ${JSON.stringify(name)}, so that column is null. ${suggestion(name, keys, 'keys')}`,
    );
  }
}

/** Whether DuckDB reads such values just as we would. */
function isPlain(shape: Shape): boolean {
  if (shape?.kind === 'number') return /^(BIGINT|DOUBLE)$/.test(numberType(shape.numbers) ?? '');
  if (shape?.kind === 'list') return isPlain(shape.element);
  if (shape?.kind !== 'struct') return shape?.kind !== 'mixed';
  const keys = [...shape.fields.keys()];
  return (
    keys.length > 0 &&
    distinctNames(keys).every((name, at) => name === keys[at]) &&
    [...shape.fields.values()].every(isPlain)
  );
}
