import { ByteSink } from '../records/bytes.ts';

/** What a record costs beyond its bytes: three numbers here, and four while it is sorted. */
const BYTES_PER_RECORD = 28;

/** Encoded records in one block of memory, where the garbage collector has nothing to trace. */
export class RecordBuffer {
  readonly sink = new ByteSink();
  count = 0;
  /** Record `i` lies from `starts[i]` to `starts[i + 1]`, and its key ends at `keyEnds[i]`. */
  starts: Int32Array = new Int32Array(256);
  keyEnds: Int32Array = new Int32Array(256);
  buckets: Int32Array = new Int32Array(256);

  get usedBytes(): number {
    return this.sink.length + this.count * BYTES_PER_RECORD;
  }

  /** Where the next record starts. Anything in the sink beyond this is not yet a record. */
  get end(): number {
    return this.starts[this.count];
  }

  /** Makes a record of what was written to the sink since the last one. */
  add(keyEnd: number, bucket: number): void {
    if (this.count + 1 === this.starts.length) this.#grow();
    this.keyEnds[this.count] = keyEnd;
    this.buckets[this.count] = bucket;
    this.starts[++this.count] = this.sink.length;
  }

  clear(): void {
    this.count = 0;
    this.sink.length = 0;
  }

  #grow(): void {
    this.starts = doubled(this.starts);
    this.keyEnds = doubled(this.keyEnds);
    this.buckets = doubled(this.buckets);
  }
}

function doubled(numbers: Int32Array): Int32Array {
  const larger = new Int32Array(numbers.length * 2);
  larger.set(numbers);
  return larger;
}
