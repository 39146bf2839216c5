import { invalid } from '../../mapreduce/rdd/checks.ts';
import { prepare } from '../../mapreduce/rdd/operations/actions.ts';
import { collectRecords } from '../../mapreduce/rdd/operations/results.ts';
import type { Call } from '../../mapreduce/rdd/planning/call.ts';
import type { LogicalPlan } from '../../mapreduce/rdd/planning/logical-plan.ts';
import { checkWritable } from '../formats/json-writer.ts';
import {
  columnsOfShape,
  type KeyedColumn,
  MAX_COLUMNS,
  mergeShapes,
  type Shape,
} from '../formats/shapes.ts';
import type { Column } from '../sql/types.ts';
import { tableNode } from '../work.ts';
import { type Source, UNKNOWN_PARTITION_BYTES } from './source.ts';

/** What one partition's rows look like, or why one is no row. */
export type RecordsShape = { shape: Shape } | { refusal: string };

/** The records of an RDD as rows. With no `given` columns, a job first looks at them all. */
export async function recordSource(
  call: Call,
  plan: LogicalPlan,
  given?: Column[],
  names?: string[],
): Promise<Source> {
  if (given) checkWritable(given);
  const all = given ?? (await inferred(call, plan, names));
  return {
    columns: all.map(({ name, type }) => ({ name, type })),
    async scan(request) {
      const built = await request.build(plan);
      const { partitions } = built.node;
      const input = partitions > 0 ? built : undefined;
      const origin = { kind: 'records', input: input?.node.id, all } as const;
      const note = `read the rows of ${plan.call.label}`;
      return {
        origin,
        input,
        partitions: Math.max(1, partitions),
        bytes: partitions * UNKNOWN_PARTITION_BYTES,
        note,
      };
    },
  };
}

async function inferred(
  call: Call,
  plan: LogicalPlan,
  names: string[] | undefined,
): Promise<KeyedColumn[]> {
  const input = await prepare(call, plan);
  const node = tableNode({ do: 'shapeRecords', input: input.node.id, names });
  const found = (await collectRecords(call, input, node)) as RecordsShape[];
  let shape: Shape = names
    ? { kind: 'struct', fields: new Map(names.map((name) => [name, null])) }
    : null;
  for (const each of found) {
    if ('refusal' in each) throw invalid(`${call.label}: ${each.refusal}`);
    shape = mergeShapes(shape, each.shape);
  }
  if (shape?.kind === 'struct' && shape.fields.size > 0) return columnsOfShape(shape, false);
  const cause =
    shape?.kind === 'mixed'
      ? `the rows have more than ${MAX_COLUMNS} different keys`
      : 'there is no value to infer a column from';
  throw invalid(`${call.label}: ${cause}. Give a schema, such as 'name string, age long'`);
}
