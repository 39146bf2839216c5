// Running a table's plan, and what becomes of its rows.

import { type PhysicalPlan, PlanBuilder } from '../mapreduce/plan/builder.ts';
import { collect, iterate, take } from '../mapreduce/rdd/operations/actions.ts';
import { collectRecords } from '../mapreduce/rdd/operations/results.ts';
import type { Call } from '../mapreduce/rdd/planning/call.ts';
import { type BuildTools, LogicalPlan } from '../mapreduce/rdd/planning/logical-plan.ts';
import { explain, toPhysical } from '../mapreduce/rdd/planning/planner.ts';
import type { Format } from './checks.ts';
import { schemaTree, tableText } from './display.ts';
import type { CsvWriteOptions, Field } from './options.ts';
import { Lowering } from './plan/lowering.ts';
import { planTable } from './plan/planner.ts';
import type { Relation } from './plan/relation.ts';
import type { Builder } from './sql/builder.ts';
import { quoted } from './sql/quoting.ts';
import type { Sql } from './sql/sql.ts';
import { sparkNameOf } from './sql/types.ts';
import { sourcesOf, type Table } from './table.ts';
import type { Output } from './work.ts';
import { writingOf } from './writing.ts';

type RowForm = 'objects' | 'arrays' | 'texts';

export class Actions {
  readonly #sql: Sql;
  readonly #builderFor: (call: Call) => Builder;

  constructor(sql: Sql, builderFor: (call: Call) => Builder) {
    this.#sql = sql;
    this.#builderFor = builderFor;
  }

  async collect(call: Call, table: Table, as: RowForm): Promise<unknown[]> {
    const relation = await planTable(this.#sql, table);
    if (
      relation.kind !== 'order' ||
      relation.keys.length > 0 ||
      relation.limit === undefined ||
      relation.offset > 0
    ) {
      return collect(call, this.#logicalPlan(call, table, relation, { as }));
    }
    // Any first rows will do, so partitions are read only until there are enough.
    const { input, limit, columns } = relation;
    const items = columns.map((column) => ({
      ...column,
      sql: quoted(column.name),
      copyOf: column.name,
    }));
    const each: Relation = {
      kind: 'select',
      input,
      columns: items,
      clauses: `LIMIT ${limit}`,
      subqueries: [],
      isRowWise: false,
      keepsAll: false,
    };
    return take(call, this.#logicalPlan(call, table, each, { as }), limit);
  }

  async *iterate(call: Call, table: Table, as: RowForm): AsyncGenerator<unknown> {
    yield* iterate(call, this.#logicalPlan(call, table, await planTable(this.#sql, table), { as }));
  }

  async count(call: Call, table: Table): Promise<number> {
    const counting = await this.#builderFor(call).ofText(
      `SELECT count(*) FROM ${quoted(table.name)}`,
      [table],
    );
    const [[count]] = (await this.collect(call, counting, 'arrays')) as [number][];
    return count;
  }

  /** With a `width` of 0, no cell is cut. */
  async show(call: Call, table: Table, count: number, width: number): Promise<string> {
    const head = await this.#builderFor(call).limit(table, count + 1);
    const rows = (await this.collect(call, head, 'texts')) as string[][];
    const names = table.columns.map(({ name }) => name);
    return tableText(names, rows, count, width);
  }

  schema({ columns }: Table): Field[] {
    return columns.map(({ name, type }) => ({ name, type: sparkNameOf(type), nullable: true }));
  }

  schemaTree({ columns }: Table): string {
    return schemaTree(columns);
  }

  async explain(call: Call, table: Table): Promise<string> {
    const { session } = call;
    const lowering = new Lowering({
      builder: new PlanBuilder(session.ids, call.label),
      parser: this.#sql.parser,
      slots: session.application.slots,
      measure: async () => undefined,
      collect: async () => undefined,
      build: explain,
    });
    const fragment = await lowering.lower(await planTable(this.#sql, table));
    lowering.stages.finish(fragment, { as: 'objects' }, 'give the result');
    return lowering.stages.lines.join('\n').replace(/"([a-z_]\w*|)(#\d+)"/gi, '$1$2');
  }

  async write(
    call: Call,
    table: Table,
    format: Format,
    path: string,
    options: CsvWriteOptions,
  ): Promise<void> {
    const { session } = call;
    const { items, output } = writingOf(table.columns, format, path, options);
    const target = await session.targetOf(path, options.overwrite ?? false, output.isSingle);
    const written = await this.#builderFor(call).ofText(
      `SELECT ${items.join(', ')} FROM ${quoted(table.name)}`,
      [table],
    );
    const plan = this.#logicalPlan(call, written, await planTable(this.#sql, written), output);
    const last = await toPhysical(plan, call);
    await session.save({ name: call.label, last, sink: { kind: 'files' } }, target);
  }

  /** The engine's node that gives the table's rows in that form. */
  async buildRows(
    call: Call,
    table: Table,
    as: 'objects' | 'batches',
    tools: BuildTools,
  ): Promise<PhysicalPlan> {
    return this.#build(call, table, await planTable(this.#sql, table), { as }, tools);
  }

  buildBadLines(table: Table, { builder }: BuildTools): PhysicalPlan {
    return builder.union(sourcesOf(table).flatMap((source) => source.badLines?.(builder) ?? []));
  }

  #logicalPlan(call: Call, table: Table, relation: Relation, output: Output): LogicalPlan {
    return new LogicalPlan(call, [], (_, tools) =>
      this.#build(call, table, relation, output, tools),
    );
  }

  async #build(
    call: Call,
    { columns }: Table,
    relation: Relation,
    output: Output,
    tools: BuildTools,
  ): Promise<PhysicalPlan> {
    const lowering = new Lowering({
      ...tools,
      parser: this.#sql.parser,
      slots: call.session.application.slots,
      build: toPhysical,
      collect: (last) => collectRecords(call, last),
    });
    const whole = await lowering.lower(relation);
    const fragment = output.as === 'files' && output.isSingle ? lowering.inOneTask(whole) : whole;
    const items = columns.map(
      ({ name }, at) => `${quoted(relation.columns[at].name)} AS ${quoted(name)}`,
    );
    return lowering.stages.node(
      { ...fragment, sql: `SELECT ${items.join(', ')} FROM (${fragment.sql})`, columns },
      output,
    );
  }
}
