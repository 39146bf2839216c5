import { readDelimited } from '../../mapreduce/input/delimited.ts';
import { readLines, readWholeText, type TextOptions } from '../../mapreduce/input/lines.ts';
import { type InputFile, planSplits, type Segment } from '../../mapreduce/input/splits.ts';
import { IO_BYTES } from '../../protocol/limits.ts';

export interface Storage {
  path?: string;
  chunkSize?: number;
  encoding?: string;
}

/** A file in memory that is read as `Client.read` would, and that notes what was asked of it. */
export class StoredFile implements TextOptions {
  readonly file: InputFile;
  readonly encoding: string | undefined;
  readonly warnings: { key: string; message: string }[] = [];
  readonly reads: { start: number; end: number }[] = [];
  openReads = 0;
  readonly #bytes: Buffer;
  readonly #chunkSize: number;

  constructor(content: Buffer | string, { path = '/in.txt', chunkSize, encoding }: Storage = {}) {
    this.#bytes = Buffer.from(content);
    const size = this.#bytes.length;
    const step = chunkSize ?? Math.max(size, 1);
    const chunks = Array.from({ length: Math.ceil(size / step) }, (_, index) => ({
      id: String(index),
      size: Math.min(step, size - index * step),
    }));
    this.#chunkSize = step;
    this.file = { path, size, chunks };
    this.encoding = encoding;
  }

  async *read(_file: InputFile, start: number, end: number): AsyncGenerator<Buffer> {
    this.reads.push({ start, end });
    this.openReads++;
    try {
      for (let at = start; at < end; ) {
        const chunkEnd = at - (at % this.#chunkSize) + this.#chunkSize;
        const next = Math.min(end, chunkEnd, at + IO_BYTES);
        yield this.#bytes.subarray(at, next);
        at = next;
      }
    } finally {
      this.openReads--;
    }
  }

  warn(key: string, message: string): void {
    this.warnings.push({ key, message });
  }

  segments(minPartitions?: number): Segment[] {
    return planSplits([this.file], { slots: 1, minPartitions }).flat();
  }

  async lines(segments = this.segments()): Promise<string[]> {
    const batches: string[][] = [];
    for (const segment of segments) {
      for await (const { lines } of readLines(this.file, segment, this)) batches.push(lines);
    }
    return batches.flat();
  }

  async offsets(segments = this.segments()): Promise<number[]> {
    const offsets: number[] = [];
    for (const segment of segments) {
      for await (const { lines, offsetOf } of readLines(this.file, segment, this)) {
        offsets.push(...lines.map((_, index) => offsetOf(index)));
      }
    }
    return offsets;
  }

  /** Each with its offset. */
  async records(delimiter: string, segments = this.segments()): Promise<[string, number][]> {
    const records: [string, number][] = [];
    const options = Object.assign(this, { delimiter });
    for (const segment of segments) {
      for await (const { lines, offsetOf } of readDelimited(this.file, segment, options))
        for (const [index, record] of lines.entries()) records.push([record, offsetOf(index)]);
    }
    return records;
  }

  text(): Promise<string> {
    return readWholeText(this.file, this);
  }
}
