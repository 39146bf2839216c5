import { checkText, invalid } from '../mapreduce/rdd/checks.ts';
import { RddContext } from '../mapreduce/rdd/context.ts';
import { refuseExtraArguments } from '../mapreduce/rdd/extra-arguments.ts';
import { parallelize } from '../mapreduce/rdd/operations/sources.ts';
import { Call } from '../mapreduce/rdd/planning/call.ts';
import { RDD } from '../mapreduce/rdd/rdd.ts';
import type { Session } from '../mapreduce/rdd/session/session.ts';
import { describe } from '../mapreduce/records/describe.ts';
import { checkNames, checkReading, type Format } from './checks.ts';
import { DataFrame, type Views } from './frame.ts';
import { closeWorkspace, Lineage } from './lineage.ts';
import type { CsvOptions, JsonOptions, Parameters, ParquetOptions, Schema } from './options.ts';
import { literal } from './sql/quoting.ts';

type Paths = string | readonly string[];

/** Each reads files, folders or patterns. `file:PATH` is on this machine's own disk. */
export interface DataFrameReader {
  /**
   * Reads CSV. The header, the delimiter and the types are found unless options give them.
   * @example const sales = sc.read.csv('file:sales.csv', { dateOrder: 'dmy' });
   */
  csv(path: Paths, options?: CsvOptions): DataFrame;
  /**
   * Reads JSON: an object on each line, or an array of objects.
   * @example const events = sc.read.json('/events/*.jsonl');
   */
  json(path: Paths, options?: JsonOptions): DataFrame;
  /**
   * Reads Parquet. Folders named `key=value` become columns.
   * @example const trips = sc.read.parquet('/trips');
   */
  parquet(path: Paths, options?: ParquetOptions): DataFrame;
}

// mapreduce/ does not depend on DataFrames, so this call is added from here, as in PySpark.
declare module '../mapreduce/rdd/rdd.ts' {
  interface RDD<out T> {
    /**
     * The records as a DataFrame's rows: objects, or arrays in the order of the schema.
     * @example await pairs.toDF(['word', 'count']).show();
     */
    toDF(this: RDD<object>, schema?: Schema): DataFrame;
  }
}

const contexts = new WeakMap<Session, Context>();

const conversions = {
  toDF(this: RDD<object>, schema?: Schema): DataFrame {
    const context = contexts.get(RDD.planOf(this).call.session) as Context;
    return context.createDataFrame(this, schema);
  },
};
refuseExtraArguments(conversions);
Object.defineProperty(RDD.prototype, 'toDF', {
  value: conversions.toDF,
  writable: true,
  configurable: true,
});

/** A program's connection to a cluster: its files, and the RDDs and DataFrames that start from them. */
export class Context extends RddContext {
  readonly read: DataFrameReader;
  readonly #session: Session;
  readonly #views: Views = new Map();

  /** @internal */
  constructor(session: Session, stopCluster: (() => Promise<unknown>) | undefined) {
    super(session, stopCluster);
    this.#session = session;
    contexts.set(session, this);
    this.read = {
      csv: (path, options) => this.#read('csv', path, options),
      json: (path, options) => this.#read('json', path, options),
      parquet: (path, options) => this.#read('parquet', path, options),
    };
  }

  /**
   * A DataFrame of rows, which are objects, or arrays in the order of the schema.
   * @example const staff = sc.createDataFrame([['Ann', 31]], 'name string, age long');
   */
  createDataFrame(rows: Iterable<object> | RDD<object>, schema?: Schema): DataFrame {
    const call = new Call(this.#session, 'createDataFrame');
    if (!(rows instanceof RDD) && (typeof rows !== 'object' || !rows?.[Symbol.iterator])) {
      throw invalid(
        `createDataFrame needs an array of rows or an RDD, and was given ${describe(rows)}`,
      );
    }
    const plan = rows instanceof RDD ? RDD.planOf(rows) : parallelize(call, rows, undefined);
    if (plan.call.session !== this.#session)
      throw invalid('createDataFrame was given an RDD of another connect()');
    return new DataFrame(
      new Lineage(call, (workspace) => workspace.fromRecords(call, plan, schema)),
      this.#views,
    );
  }

  /**
   * A query in DuckDB's SQL, whose tables are views and quoted paths. Parameters stay values.
   * @example await sc.sql("select * from '/sales.csv' where city = ?", ['Oslo']).show();
   */
  sql(query: string, parameters: Parameters = []): DataFrame {
    const call = new Call(this.#session, 'sql');
    checkText('sql', 'a query', query);
    if (typeof parameters !== 'object' || parameters === null) {
      throw invalid(
        `sql takes its parameters as an array or an object, and was given ${describe(parameters)}`,
      );
    }
    const values = new Map(
      Object.entries(parameters).map(([key, value]) => [
        Array.isArray(parameters) ? String(Number(key) + 1) : key,
        literal(value),
      ]),
    );
    const views = new Map(this.#views);
    return new DataFrame(
      new Lineage(call, (workspace) => workspace.fromSql(call, query, views, values)),
      this.#views,
    );
  }

  /**
   * Stops running actions, and frees shuffles and caches. A program that just ends does the same.
   * @example await sc.close();
   */
  override async close(): Promise<void> {
    await super.close();
    await closeWorkspace(this.#session);
  }

  #read(format: Format, path: Paths, given: CsvOptions | undefined): DataFrame {
    const call = new Call(this.#session, `read.${format}`);
    const paths = [path].flat();
    checkNames(call.name, 'a path', paths.length > 0 ? paths : undefined);
    const options = checkReading(call.name, format, given);
    return new DataFrame(
      new Lineage(call, (workspace) => workspace.fromFiles(call, format, paths, options)),
      this.#views,
    );
  }
}
