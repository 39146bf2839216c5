import { batchesOf } from '../../base/concurrency.ts';
import { compareBytes } from '../records/bytes.ts';
import { RecordFileWriter } from './record-file.ts';
import { type Cursor, type Run, RunCursor, runOf } from './runs.ts';

/** Runs merged at once. Each costs a frame of memory and perhaps an open file. */
const FAN_IN = 256;

/** Bytes of a key that are compared as one number. A double holds six exactly. */
const PREFIX_BYTES = 6;
const EXHAUSTED = Number.POSITIVE_INFINITY;

/**
 * Reads sorted runs as one. Records with equal keys come in the order of their runs, so a merge
 * repeats exactly. With more runs than `fanIn`, neighbours are first merged into files.
 */
export function mergeRuns(runs: Run[], tempPath: () => string, fanIn = FAN_IN): Cursor {
  let level = runs.filter((run) => run.end > run.start);
  while (level.length > fanIn) {
    level = batchesOf(level, fanIn).map((group) => {
      const file = new RecordFileWriter(tempPath);
      copyRecords(new Merge(group), file);
      return runOf(file.finish());
    });
  }
  return level.length === 1 ? new RunCursor(level[0]) : new Merge(level);
}

export function copyRecords(from: Cursor, to: RecordFileWriter): void {
  while (from.next()) to.append(from.bytes, from.keyStart, from.keyEnd, from.valueEnd);
}

/** A tournament: each inner node holds the loser of its match, so a step replays one path. */
class Merge implements Cursor {
  bytes: Buffer = Buffer.alloc(0);
  keyStart = 0;
  keyEnd = 0;
  valueEnd = 0;
  readonly #cursors: RunCursor[];
  readonly #prefixes: Float64Array;
  readonly #losers: Int32Array;
  #winner = -1;

  constructor(runs: Run[]) {
    this.#cursors = runs.map((run) => new RunCursor(run));
    this.#prefixes = new Float64Array(runs.length);
    this.#losers = new Int32Array(runs.length);
  }

  next(): boolean {
    if (this.#cursors.length === 0) return false;
    this.#winner = this.#winner < 0 ? this.#play(1) : this.#replay(this.#winner);
    if (this.#prefixes[this.#winner] === EXHAUSTED) return false;
    const cursor = this.#cursors[this.#winner];
    this.bytes = cursor.bytes;
    this.keyStart = cursor.keyStart;
    this.keyEnd = cursor.keyEnd;
    this.valueEnd = cursor.valueEnd;
    return true;
  }

  close(): void {
    for (const cursor of this.#cursors) cursor.close();
  }

  /** Plays the first round below a node. The leaves follow the inner nodes, one for each run. */
  #play(node: number): number {
    const count = this.#cursors.length;
    if (node >= count) {
      this.#advance(node - count);
      return node - count;
    }
    const [left, right] = [this.#play(node * 2), this.#play(node * 2 + 1)];
    const leftWins = this.#precedes(left, right);
    this.#losers[node] = leftWins ? right : left;
    return leftWins ? left : right;
  }

  #replay(run: number): number {
    this.#advance(run);
    const losers = this.#losers;
    let winner = run;
    for (let node = (run + losers.length) >> 1; node > 0; node >>= 1) {
      const other = losers[node];
      if (this.#precedes(other, winner)) {
        losers[node] = winner;
        winner = other;
      }
    }
    return winner;
  }

  #advance(run: number): void {
    const cursor = this.#cursors[run];
    let prefix = EXHAUSTED;
    if (cursor.next()) {
      const { bytes, keyStart, keyEnd } = cursor;
      prefix = 0;
      for (let at = keyStart; at < keyStart + PREFIX_BYTES; at++) {
        prefix = prefix * 256 + (at < keyEnd ? bytes[at] : 0);
      }
    }
    this.#prefixes[run] = prefix;
  }

  #precedes(first: number, second: number): boolean {
    const prefix = this.#prefixes[first];
    if (prefix !== this.#prefixes[second]) return prefix < this.#prefixes[second];
    if (prefix === EXHAUSTED) return false;
    const a = this.#cursors[first];
    const b = this.#cursors[second];
    const order = compareBytes(a.bytes, a.keyStart, a.keyEnd, b.bytes, b.keyStart, b.keyEnd);
    return order === 0 ? first < second : order < 0;
  }
}
