import { checkOptions, checkText, checkWhole, invalid } from '../mapreduce/rdd/checks.ts';
import { refuseExtraArguments } from '../mapreduce/rdd/extra-arguments.ts';
import type { Call } from '../mapreduce/rdd/planning/call.ts';
import {
  type Build,
  type BuildTools,
  LogicalPlan,
} from '../mapreduce/rdd/planning/logical-plan.ts';
import { RDD } from '../mapreduce/rdd/rdd.ts';
import { markDriverOnly } from '../mapreduce/rdd/session/shipping.ts';
import { describe } from '../mapreduce/records/describe.ts';
import type { Actions } from './actions.ts';
import { checkNames, checkWriting, type Format, oneOf } from './checks.ts';
import { Lineage, workspaceOf } from './lineage.ts';
import type {
  BadLine,
  CsvWriteOptions,
  Field,
  JoinKind,
  Row,
  ShowOptions,
  WriteOptions,
} from './options.ts';
import type { Builder } from './sql/builder.ts';
import { folded } from './sql/quoting.ts';
import type { Table } from './table.ts';
import type { Workspace } from './workspace.ts';

/** @internal By their names in lower case. */
export type Views = Map<string, Lineage>;

type Expressions = (string | readonly string[])[];

/** Each makes its output appear whole, or not at all. `file:PATH` is on this machine's own disk. */
export interface DataFrameWriter {
  /**
   * Writes a folder of Parquet parts.
   * @example await people.write.parquet('/out/people', { partitionBy: 'city' });
   */
  parquet(path: string, options?: WriteOptions): Promise<void>;
  /**
   * Writes CSV, with a header unless options say otherwise.
   * @example await people.write.csv('file:people.csv', { singleFile: true });
   */
  csv(path: string, options?: CsvWriteOptions): Promise<void>;
  /**
   * Writes JSON, an object on each line.
   * @example await people.write.json('/out/people', { overwrite: true });
   */
  json(path: string, options?: WriteOptions): Promise<void>;
}

export interface GroupedData {
  /**
   * A row for each group: its keys, and then these aggregates.
   * @example people.groupBy('city').agg('avg(age) as age', 'count(*) as people');
   */
  agg(...aggregates: Expressions): DataFrame;
  /**
   * A row for each group: its keys, and a column `count`.
   * @example people.groupBy('city').count();
   */
  count(): DataFrame;
}

const JOINS: JoinKind[] = ['inner', 'left', 'right', 'full', 'semi', 'anti', 'cross'];

/**
 * A table that is computed on the cluster. Each string is a column's name as it stands, or else an
 * expression in DuckDB's SQL. As with RDDs, only actions do any work.
 */
export class DataFrame {
  readonly write: DataFrameWriter;
  readonly #lineage: Lineage;
  readonly #views: Views;
  #rdd: RDD<Row> | undefined;

  /** @internal */
  constructor(lineage: Lineage, views: Views) {
    this.#lineage = lineage;
    this.#views = views;
    this.write = {
      parquet: (path, options) => this.#write('parquet', path, options),
      csv: (path, options) => this.#write('csv', path, options),
      json: (path, options) => this.#write('json', path, options),
    };
    markDriverOnly(
      this,
      'a DataFrame cannot be used inside a task. Use a join, or collect it and broadcast the result',
    );
  }

  /** @internal For `dfs sql`, which prints rows as they come. */
  static lineageOf(frame: DataFrame): Lineage {
    return frame.#lineage;
  }

  // Transformations

  /**
   * These columns or expressions of each row.
   * @example people.select('name', 'age + 1 as next');
   */
  select(...expressions: Expressions): DataFrame {
    const items = listed('select', expressions);
    return this.#derive('select', (builder, table) => builder.select(table, items));
  }

  /**
   * The rows that meet a condition.
   * @example people.where("age >= 18 and city = 'Oslo'");
   */
  where(condition: string): DataFrame {
    checkText('where', 'a condition in SQL', condition);
    return this.#derive('where', (builder, table) => builder.where(table, condition));
  }

  /**
   * Adds a column, or replaces the one of that name.
   * @example people.withColumn('adult', 'age >= 18');
   */
  withColumn(name: string, expression: string): DataFrame {
    checkNames('withColumn', 'a name and an expression', [name, expression]);
    return this.#derive('withColumn', (builder, table) =>
      builder.withColumn(table, name, expression),
    );
  }

  /**
   * Groups the rows for `agg` or `count`. With no keys, all rows are one group.
   * @example people.groupBy('city').agg('max(age) as oldest');
   */
  groupBy(...expressions: Expressions): GroupedData {
    const keys = listed('groupBy', expressions, true);
    const agg = (...aggregates: Expressions): DataFrame => {
      const items = listed('agg', aggregates);
      return this.#derive('groupBy', (builder, table) => builder.aggregate(table, keys, items));
    };
    return { agg, count: () => agg('count(*) AS count') };
  }

  /**
   * A name by which a join's condition, and what follows it, can tell this table's columns.
   * @example people.alias('p').join(orders.alias('o'), 'p.id = o.buyer');
   */
  alias(name: string): DataFrame {
    checkText('alias', 'a name', name);
    return this.#derive('alias', (builder, table) => builder.alias(table, name));
  }

  /**
   * Joins the rows of two tables. `on` is the columns that both have, or a condition.
   * @example people.join(orders, ['name'], { how: 'left' });
   */
  join(
    other: DataFrame,
    on?: string | readonly string[],
    options?: JoinKind | { how?: JoinKind },
  ): DataFrame {
    const given =
      typeof options === 'string' ? options : checkOptions('join', options, ['how']).how;
    // Spark also writes `left_outer`, `leftsemi` and `outer`.
    const how = (String(given ?? 'inner').replace(/^left_?(?=semi|anti)|_?outer$/, '') ||
      'full') as JoinKind;
    oneOf(...JOINS)('join', 'how', how);
    const keys = [on ?? []].flat();
    if (keys.length === 0 ? how !== 'cross' : keys.some((key) => typeof key !== 'string')) {
      throw invalid(
        `join needs shared columns or a condition as its second argument, and was given ${describe(on)}. For every pair of rows, write join(other, [], { how: 'cross' })`,
      );
    }
    checkNames('join', 'columns or a condition', keys);
    const right = this.#lineageOf('join', other);
    return this.#derive('join', async (builder, table) =>
      builder.join(table, await right.table(), keys, how),
    );
  }

  /**
   * Sorts the rows. Nulls come last, unless a key says `nulls first`.
   * @example people.orderBy('age desc', 'name');
   */
  orderBy(...expressions: Expressions): DataFrame {
    const keys = listed('orderBy', expressions);
    return this.#derive('orderBy', (builder, table) => builder.orderBy(table, keys));
  }

  /**
   * Each row once.
   * @example people.select('city').distinct();
   */
  distinct(): DataFrame {
    return this.#derive('distinct', (builder, table) => builder.distinct(table));
  }

  /**
   * At most that many rows, from the first.
   * @example people.orderBy('age desc').limit(10);
   */
  limit(count: number): DataFrame {
    checkWhole('limit', 'the number of rows', count);
    return this.#derive('limit', (builder, table) => builder.limit(table, count));
  }

  /**
   * The rows of both, repeats included. Columns are matched by position.
   * @example people.select('name').union(orders.select('name'));
   */
  union(other: DataFrame): DataFrame {
    const right = this.#lineageOf('union', other);
    return this.#derive('union', async (builder, table) =>
      builder.union(table, await right.table()),
    );
  }

  /**
   * Keeps each partition on its node once it has been computed.
   * @example const adults = people.where('age >= 18').cache();
   */
  cache(): this {
    this.#lineage.cache();
    return this;
  }

  /**
   * Frees the partitions that `cache` kept.
   * @example people.unpersist();
   */
  unpersist(): this {
    this.#lineage.unpersist();
    return this;
  }

  /**
   * Makes it a table of this name for later calls of `sc.sql`.
   * @example people.createOrReplaceTempView('people');
   * await sc.sql('select max(age) from people').show();
   */
  createOrReplaceTempView(name: string): void {
    checkText('createOrReplaceTempView', 'a name', name);
    this.#views.set(folded(name), this.#lineage);
  }

  /**
   * Its rows as an RDD, each as `collect` gives it.
   * @example const names = people.rdd.map((row) => String(row.name));
   */
  get rdd(): RDD<Row> {
    this.#rdd ??= this.#asRdd<Row>('rdd', (actions, call, table, tools) =>
      actions.buildRows(call, table, 'objects', tools),
    );
    return this.#rdd;
  }

  /**
   * The lines of its CSV and JSON files that fit no row, and were left out.
   * @example console.log(await people.badLines.take(5));
   */
  get badLines(): RDD<BadLine> {
    return this.#asRdd<BadLine>('badLines', (actions, _, table, tools) =>
      actions.buildBadLines(table, tools),
    );
  }

  // Actions

  /**
   * All the rows, as objects.
   * @example const rows = await people.collect<{ name: string; age: number }>();
   */
  async collect<T = Row>(): Promise<T[]> {
    return this.#act('collect', (workspace, call, table) =>
      workspace.actions.collect(call, table, 'objects'),
    ) as Promise<T[]>;
  }

  /**
   * The number of rows.
   * @example const adults = await people.where('age >= 18').count();
   */
  async count(): Promise<number> {
    return this.#act('count', (workspace, call, table) => workspace.actions.count(call, table));
  }

  /**
   * Prints the first rows as a table: 20, unless `rows` says otherwise.
   * @example await people.show(5, { truncate: false });
   */
  async show(rows?: number, options?: ShowOptions | boolean): Promise<void> {
    const shown = checkWhole('show', 'the number of rows', rows ?? 20);
    const { truncate = true } =
      typeof options === 'boolean'
        ? { truncate: options }
        : checkOptions('show', options, ['truncate']);
    const width =
      typeof truncate === 'boolean'
        ? 20 * Number(truncate)
        : checkWhole('show', 'truncate', truncate);
    console.log(
      await this.#act('show', (workspace, call, table) =>
        workspace.actions.show(call, table, shown, width),
      ),
    );
  }

  /**
   * The name and type of each column.
   * @example const columns = (await people.schema()).map(({ name }) => name);
   */
  async schema(): Promise<Field[]> {
    return this.#act('schema', async (workspace, _, table) => workspace.actions.schema(table));
  }

  /**
   * Prints the columns and their types as a tree.
   * @example await people.printSchema();
   */
  async printSchema(): Promise<void> {
    console.log(
      await this.#act('printSchema', async (workspace, _, table) =>
        workspace.actions.schemaTree(table),
      ),
    );
  }

  /**
   * Prints the stages that would run, and what each does.
   * @example await people.groupBy('city').count().explain();
   */
  async explain(): Promise<void> {
    console.log(
      await this.#act('explain', (workspace, call, table) =>
        workspace.actions.explain(call, table),
      ),
    );
  }

  async #write(format: Format, path: string, given: CsvWriteOptions | undefined): Promise<void> {
    const name = `write.${format}`;
    checkText(name, 'a path', path);
    const options = checkWriting(name, format, given);
    await this.#act(name, (workspace, call, table) =>
      workspace.actions.write(call, table, format, path, options),
    );
  }

  #derive(name: string, make: (builder: Builder, table: Table) => Promise<Table>): DataFrame {
    const call = this.#lineage.callNamed(name);
    const lineage = new Lineage(call, async (workspace) =>
      make(workspace.builderFor(call), await this.#lineage.table()),
    );
    return new DataFrame(lineage, this.#views);
  }

  #act<Result>(
    name: string,
    act: (workspace: Workspace, call: Call, table: Table) => Promise<Result>,
  ): Promise<Result> {
    const call = this.#lineage.callNamed(name);
    return call.session.whileOpen(async () =>
      act(await workspaceOf(call.session), call, await this.#lineage.table()),
    );
  }

  #asRdd<T>(
    name: string,
    build: (actions: Actions, call: Call, table: Table, tools: BuildTools) => ReturnType<Build>,
  ): RDD<T> {
    const call = this.#lineage.callNamed(name);
    const plan = new LogicalPlan(call, [], async (_, tools) => {
      const { actions } = await workspaceOf(call.session);
      return build(actions, call, await this.#lineage.table(), tools);
    });
    return new RDD(plan);
  }

  #lineageOf(operation: string, other: DataFrame): Lineage {
    if (!(other instanceof DataFrame))
      throw invalid(`${operation} needs a DataFrame, and was given ${describe(other)}`);
    if (other.#views !== this.#views)
      throw invalid(
        `${operation} was given a DataFrame of another connect(). Make both with the same one`,
      );
    return other.#lineage;
  }
}

refuseExtraArguments(DataFrame.prototype, ['select', 'groupBy', 'orderBy']);

function listed(operation: string, expressions: Expressions, mayBeEmpty = false): string[] {
  const all = expressions.flat();
  checkNames(
    operation,
    'columns or SQL expressions',
    all.length > 0 || mayBeEmpty ? all : undefined,
  );
  return all;
}
