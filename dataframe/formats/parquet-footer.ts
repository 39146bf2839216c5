// A Parquet file ends with a footer, its length, and `PAR1`. DuckDB reads the footer; this only
// takes row groups out of it. A filter on row numbers would not do, since DuckDB still looks at the
// Bloom filters of the groups that it skips, and a task has not fetched those.
import { HyraxError } from '../../protocol/errors.ts';

export const MAGIC = Buffer.from('PAR1');
export const TRAILER_BYTES = 8;

/** The types of Thrift's compact protocol, in which the footer is written. */
const [TRUE, FALSE, BYTE, I16, I32, I64, DOUBLE, BINARY, LIST, SET, MAP, STRUCT] = Array.from(
  { length: 12 },
  (_, at) => at + 1,
);
const ROW_GROUPS_FIELD = 4;

export function footerLength(path: string, tail: Buffer, size: number): number {
  const ending = tail.toString('latin1', tail.length - MAGIC.length);
  if (ending === 'PARE') throw malformed(path, 'it is encrypted', 'Decrypt it first');
  const isIntact = size >= TRAILER_BYTES + MAGIC.length && ending === 'PAR1';
  const length = isIntact ? tail.readUInt32LE(tail.length - TRAILER_BYTES) : size;
  if (length + TRAILER_BYTES + MAGIC.length <= size) return length;
  throw malformed(path, 'it does not end with a Parquet footer');
}

export function malformed(
  path: string,
  why: string,
  remedy = 'It is cut short, damaged or in another format',
): HyraxError {
  return new HyraxError(
    'EINVAL',
    `\`${path}': not a Parquet file that can be read (${why}). ${remedy}`,
  );
}

/** The end of a file, from its footer on, cut at its row groups. */
export class RowGroupList {
  readonly #before: Buffer;
  readonly #groups: Buffer[];
  readonly #after: Buffer;

  constructor(ending: Buffer) {
    const cursor = new Cursor(ending);
    for (const [id, type] of cursor.fields()) {
      if (id === ROW_GROUPS_FIELD) break;
      cursor.skip(type);
    }
    this.#before = ending.subarray(0, cursor.at);
    this.#groups = Array.from({ length: cursor.listHeader().size }, () => {
      const start = cursor.at;
      cursor.skip(STRUCT);
      return ending.subarray(start, cursor.at);
    });
    this.#after = ending.subarray(cursor.at);
  }

  /** That end as it would be with only these row groups. */
  withOnly(kept: number[]): Buffer {
    const header = Buffer.from([0xf0 | STRUCT, ...varint(kept.length)]);
    const groups = kept.map((index) => this.#groups[index]);
    const ending = Buffer.concat([this.#before, header, ...groups, this.#after]);
    ending.writeUInt32LE(ending.length - TRAILER_BYTES, ending.length - TRAILER_BYTES);
    return ending;
  }
}

function varint(value: number): number[] {
  return value < 0x80 ? [value] : [0x80 | (value & 0x7f), ...varint(value >>> 7)];
}

class Cursor {
  at = 0;
  readonly #bytes: Buffer;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  /** The caller must skip or read each field's value. */
  *fields(): Generator<[id: number, type: number]> {
    for (let id = 0, head = this.#byte(); head !== 0; head = this.#byte()) {
      id = head >= 0x10 ? id + (head >>> 4) : this.#varint() >>> 1;
      yield [id, head & 0x0f];
    }
  }

  listHeader(): { size: number; type: number } {
    const head = this.#byte();
    return { size: head >= 0xf0 ? this.#varint() : head >>> 4, type: head & 0x0f };
  }

  skip(type: number): void {
    if (type === BYTE) this.at += 1;
    else if (type === DOUBLE) this.at += 8;
    else if (type === I16 || type === I32 || type === I64) this.#varint();
    else if (type === BINARY) this.at = this.#varint() + this.at;
    else if (type === STRUCT) for (const [, field] of this.fields()) this.skip(field);
    else if (type === LIST || type === SET) {
      const { size, type: element } = this.listHeader();
      this.#skipEach(size, [element]);
    } else if (type === MAP) {
      const size = this.#varint();
      const types = size > 0 ? this.#byte() : 0;
      this.#skipEach(size, [types >>> 4, types & 0x0f]);
    }
  }

  /** A boolean takes no byte as a field, and one as an element. */
  #skipEach(count: number, types: number[]): void {
    for (let done = 0; done < count; done++) {
      for (const type of types) this.skip(type === TRUE || type === FALSE ? BYTE : type);
    }
  }

  #byte(): number {
    return this.#bytes.readUInt8(this.at++);
  }

  #varint(): number {
    let value = 0;
    for (let weight = 1; ; weight *= 0x80) {
      const byte = this.#byte();
      value += (byte & 0x7f) * weight;
      if (byte < 0x80) return value;
    }
  }
}
