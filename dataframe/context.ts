import { checkText, invalid } from '../mapreduce/rdd/checks.ts';
import { RddContext } from '../mapreduce/rdd/context.ts';
import { Call } from '../mapreduce/rdd/dataset.ts';
import { RDD } from '../mapreduce/rdd/rdd.ts';
import type { Session } from '../mapreduce/rdd/session.ts';
import { parallelize } from '../mapreduce/rdd/sources.ts';
import { describe } from '../mapreduce/records/describe.ts';
import { checkNames, checkReading, type Format } from './checks.ts';
import { DataFrame, type Views } from './frame.ts';
import { closeWorkspace, Lineage } from './lineage.ts';
import type { CsvOptions, JsonOptions, Parameters, ParquetOptions, Schema } from './options.ts';
import { literal } from './sql/quoting.ts';

type Paths = string | readonly string[];

/** Each reads files, folders or patterns. `file:PATH` is on this machine's own disk. */
export interface DataFrameReader {
  csv(path: Paths, options?: CsvOptions): DataFrame;
  /** An object on each line, or an array of objects. */
  json(path: Paths, options?: JsonOptions): DataFrame;
  parquet(path: Paths, options?: ParquetOptions): DataFrame;
}

/** A program's connection to a cluster: its files, and the RDDs and DataFrames that start from them. */
export class Context extends RddContext {
  readonly read: DataFrameReader;
  readonly #session: Session;
  readonly #views: Views = new Map();

  /** @internal */
  constructor(session: Session, stopCluster: (() => Promise<unknown>) | undefined) {
    super(session, stopCluster);
    this.#session = session;
    this.read = {
      csv: (path, options) => this.#read('csv', path, options),
      json: (path, options) => this.#read('json', path, options),
      parquet: (path, options) => this.#read('parquet', path, options),
    };
  }

  /** Rows are objects, or arrays in the order of the schema. */
  createDataFrame(rows: Iterable<object> | RDD<object>, schema?: Schema): DataFrame {
    const call = new Call(this.#session, 'createDataFrame');
    if (!(rows instanceof RDD) && (typeof rows !== 'object' || !rows?.[Symbol.iterator])) {
      throw invalid(
        `createDataFrame needs an array of rows or an RDD, and was given ${describe(rows)}`,
      );
    }
    const dataset = rows instanceof RDD ? RDD.datasetOf(rows) : parallelize(call, rows, undefined);
    if (dataset.session !== this.#session)
      throw invalid('createDataFrame was given an RDD of another connect()');
    return new DataFrame(
      new Lineage(call, (workspace) => workspace.fromRecords(call, dataset, schema)),
      this.#views,
    );
  }

  /** A query in DuckDB's SQL, whose tables are views and quoted paths. Parameters stay values. */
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
