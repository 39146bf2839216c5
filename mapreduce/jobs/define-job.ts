/** The last argument of `map` and `reduce`. */
export interface JobContext {
  /** In `map`, the file that the line is from. In `reduce`, the job's input as it was given. */
  readonly inputPath: string;
  /** What was given as `--param KEY=VALUE`. */
  readonly params: Readonly<Record<string, string | undefined>>;
  /** Totals for the job's summary. A task that runs twice counts once. */
  readonly counters: { add(name: string, amount?: number): void };
}

export interface Job<Key = unknown, Value = unknown> {
  /** Called for each line of the input, without its line ending. */
  map(line: string, emit: (key: Key, value: Value) => void, context: JobContext): void;
  /** Merges two values of one key before they are shuffled. It must be associative. */
  combine?(a: Value, b: Value): Value;
  /** Called for each key, in order. The values are a stream, and can be read once. */
  reduce?(
    key: Key,
    values: Iterable<Value>,
    emit: (key: unknown, value?: unknown) => void,
    context: JobContext,
  ): void;
}

/**
 * Declares a MapReduce job. A job's file has this as its default export.
 * @example export default defineJob<string, number>({
 *   map(line, emit) {
 *     for (const word of line.split(' ')) emit(word, 1);
 *   },
 *   combine: (a, b) => a + b,
 * });
 */
export function defineJob<Key = unknown, Value = unknown>(job: Job<Key, Value>): Job<Key, Value> {
  return job;
}
