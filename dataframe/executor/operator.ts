// What an executor does with a plan node of the kind `table`.
import type { Operator, Push, Task } from '../../mapreduce/executor/task.ts';
import { describe } from '../../mapreduce/records/describe.ts';
import { traceQuotes } from '../formats/csv-records.ts';
import { csvPiece } from '../formats/csv-rows.ts';
import { isObject } from '../formats/json-writer.ts';
import { type Shape, withValue } from '../formats/shapes.ts';
import type { Survey } from '../formats/text-rows.ts';
import type { BadLine } from '../options.ts';
import type { RecordsShape } from '../sources/records.ts';
import type { TextScan, Work } from '../work.ts';
import { readerOf, textOptionsOf } from './text.ts';

const TEXT_SHOWN = 120;

export const table: Operator<'table'> = async (task, node, partition, push) => {
  const work = node.work as Work;
  switch (work.do) {
    case 'query':
      return (await import('./query.ts')).runQuery(task, work, partition, push);
    case 'traceQuotes':
      for (const piece of work.scan.splits[partition])
        push(await traceQuotes(csvPiece(work.scan, piece, textOptionsOf(task, work.scan))));
      return;
    case 'survey':
      return survey(task, work.scan, partition, push);
    case 'listBadLines':
      for (const piece of work.scan.splits[partition])
        if (!piece.isRegular) await readerOf(task, work.scan, piece).survey(push);
      return;
    case 'shapeRecords':
      return push(await shapeRecords(task, work, partition));
  }
};

async function survey(task: Task, scan: TextScan, partition: number, push: Push): Promise<void> {
  for (const piece of scan.splits[partition]) {
    let badLines = 0;
    let firstBad: BadLine | undefined;
    const findings = await readerOf(task, scan, piece).survey((line) => {
      badLines++;
      firstBad ??= {
        ...line,
        text: line.text.length > TEXT_SHOWN ? `${line.text.slice(0, TEXT_SHOWN)}…` : line.text,
      };
    });
    push({ ...findings, badLines, firstBad } satisfies Survey<unknown>);
  }
}

async function shapeRecords(
  task: Task,
  { input, names }: Extract<Work, { do: 'shapeRecords' }>,
  partition: number,
): Promise<RecordsShape> {
  let shape: Shape = null;
  let refusal: string | undefined;
  await task.compute(input, partition, (record) => {
    const isTuple = Array.isArray(record) && record.length === names?.length;
    if (isTuple || isObject(record)) {
      const valueAt = (name: string, at: number): unknown =>
        isTuple ? record[at] : Object.getOwnPropertyDescriptor(record, name)?.value;
      shape = withValue(
        shape,
        names ? Object.fromEntries(names.map((name, at) => [name, valueAt(name, at)])) : record,
      );
    } else if (Array.isArray(record)) {
      refusal ??= names
        ? `${describe(record)} is not a row of ${names.length} values`
        : `rows such as ${describe(record)} need a schema, such as 'name string, age long' or ['name', 'age']`;
    } else
      refusal ??= `${describe(record)} is not a row. A row is an object, or an array of values`;
  });
  return refusal === undefined ? { shape } : { refusal };
}
