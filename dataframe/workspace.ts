import { tmpdir } from 'node:os';
import type { Call } from '../mapreduce/rdd/planning/call.ts';
import { LogicalPlan } from '../mapreduce/rdd/planning/logical-plan.ts';
import type { Session } from '../mapreduce/rdd/session/session.ts';
import { GiB } from '../protocol/limits.ts';
import { Actions } from './actions.ts';
import type { Format } from './checks.ts';
import type { CsvOptions, Schema } from './options.ts';
import { openFiles } from './sources/files.ts';
import { recordSource } from './sources/records.ts';
import type { Source } from './sources/source.ts';
import { Builder } from './sql/builder.ts';
import { SqlError } from './sql/database.ts';
import { type LinkContext, link } from './sql/linker.ts';
import { withMarkedPivots, withPivotValues } from './sql/pivots.ts';
import { quoted } from './sql/quoting.ts';
import { columnsOfSchema, namesOfSchema } from './sql/schema.ts';
import { openSql, type Sql } from './sql/sql.ts';
import type { Query } from './sql/syntax.ts';
import type { Table } from './table.ts';

const DRIVER_BYTES = GiB;

/** What the DataFrames of one `connect()` share. */
export class Workspace {
  readonly sql: Sql;
  readonly actions: Actions;
  readonly #session: Session;

  private constructor(session: Session, sql: Sql) {
    this.#session = session;
    this.sql = sql;
    this.actions = new Actions(sql, (call) => this.builderFor(call));
  }

  static async open(session: Session): Promise<Workspace> {
    return new Workspace(session, await openSql(tmpdir(), DRIVER_BYTES));
  }

  close(): void {
    this.sql.database.close();
  }

  builderFor(call: Call): Builder {
    return new Builder(this.sql, call.label, () => this.#nextName());
  }

  async fromFiles(
    call: Call,
    format: Format | undefined,
    paths: string[],
    options: CsvOptions,
  ): Promise<Table> {
    const schema =
      options.schema === undefined
        ? undefined
        : await columnsOfSchema(this.sql.database, options.schema);
    return this.#tableOf(await openFiles({ call, sql: this.sql, paths, options, schema }, format));
  }

  async fromRecords(call: Call, plan: LogicalPlan, schema: Schema | undefined): Promise<Table> {
    const names = schema && namesOfSchema(schema);
    const columns =
      schema === undefined || names ? undefined : await columnsOfSchema(this.sql.database, schema);
    return this.#tableOf(await recordSource(call, plan, columns, names || undefined));
  }

  /** `parameters` are already literals. */
  async fromSql(
    call: Call,
    text: string,
    views: LinkContext['views'],
    parameters: Map<string, string>,
  ): Promise<Table> {
    const builder = this.builderFor(call);
    const { query, tables } = await link(this.sql, await builder.parse(withMarkedPivots(text)), {
      views,
      parameters,
      open: (format, paths, options) => this.fromFiles(call, format, paths, options),
    });
    const valuesOf = async (column: Query): Promise<string[]> => {
      const all = await builder.tableOf(column, tables);
      const texts = await builder.ofText(
        `SELECT DISTINCT CAST(value AS VARCHAR) FROM ${quoted(all.name)} WHERE value IS NOT NULL ORDER BY 1`,
        [all],
      );
      const values = (await this.actions.collect(call, texts, 'arrays')).flat() as string[];
      if (values.length > 0) return values;
      throw new SqlError(
        `${call.label}: a PIVOT finds no value to make a column of. List some with IN (…)`,
      );
    };
    return builder.tableOf(await withPivotValues(query, valuesOf), tables);
  }

  /** A table's rows as Parquet files, which stay on the nodes that make them. */
  cached(call: Call, table: Table): LogicalPlan {
    const plan = new LogicalPlan(call, [], (_, tools) =>
      this.actions.buildRows(call, table, 'batches', tools),
    );
    plan.persist();
    return plan;
  }

  #tableOf(source: Source): Table {
    return {
      name: this.#nextName(),
      columns: source.columns,
      definition: { kind: 'source', source },
    };
  }

  #nextName(): string {
    return `frame-${this.#session.ids.next()}`;
  }
}
