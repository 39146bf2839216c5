// Record files that hold a plain sequence of records, with no keys.
import { ByteSink } from '../records/bytes.ts';
import type { ValueCodec } from '../records/values.ts';
import { valueAt } from './groups.ts';
import { Frames, type RecordFile, RecordFileWriter } from './record-file.ts';
import { type Run, RunCursor } from './runs.ts';

export class RecordListWriter {
  /** The encoded size of the records so far. */
  size = 0;
  readonly #file: RecordFileWriter;
  readonly #codec: ValueCodec;
  readonly #scratch = new ByteSink();

  constructor(makePath: () => string, codec: ValueCodec) {
    this.#file = new RecordFileWriter(makePath);
    this.#codec = codec;
  }

  add(record: unknown): void {
    const scratch = this.#scratch;
    scratch.length = 0;
    this.#codec.write(scratch, record);
    this.#file.append(scratch.bytes, 0, 0, scratch.length);
    this.size += scratch.length;
  }

  finish(): RecordFile {
    return this.#file.finish();
  }

  finishInMemory(mostBytes: number): Buffer | undefined {
    return this.#file.finishInMemory(mostBytes);
  }
}

/** Records as one run in memory. */
export function encodeRecords(records: Iterable<unknown>, codec: ValueCodec): Buffer {
  const frames = new Frames();
  const scratch = new ByteSink();
  for (const record of records) {
    scratch.length = 0;
    codec.write(scratch, record);
    frames.append(scratch.bytes, 0, 0, scratch.length);
  }
  frames.endFrame();
  return frames.sink.written();
}

export function runIn(bytes: Buffer): Run {
  return { source: bytes, start: 0, end: bytes.length };
}

export function readRecords(run: Run, codec: ValueCodec, push: (record: unknown) => void): void {
  const cursor = new RunCursor(run);
  try {
    while (cursor.next()) push(valueAt(cursor, codec));
  } finally {
    cursor.close();
  }
}
