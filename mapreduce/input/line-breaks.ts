const LF = 0x0a;
const CR = 0x0d;

/** Finds LF, CRLF and lone CR in bytes that are not yet decoded and that begin on a code unit. */
export class LineBreaks {
  readonly unitBytes: 1 | 2 | 4;
  readonly #bigEndian: boolean;
  readonly #also: number;

  constructor(unitBytes: 1 | 2 | 4, order: 'LE' | 'BE' = 'LE', also = LF) {
    this.#also = also;
    this.unitBytes = unitBytes;
    this.#bigEndian = order === 'BE';
  }

  /** As these, with an ASCII character that ends a line too. */
  alsoAfter(character: string): LineBreaks {
    return new LineBreaks(this.unitBytes, this.#bigEndian ? 'BE' : 'LE', character.charCodeAt(0));
  }

  unitAt(bytes: Buffer, at: number): number {
    if (this.unitBytes === 1) return bytes[at];
    return this.#bigEndian
      ? bytes.readUIntBE(at, this.unitBytes)
      : bytes.readUIntLE(at, this.unitBytes);
  }

  /** The start of the code unit that holds an offset. */
  align(offset: number): number {
    return offset - (offset % this.unitBytes);
  }

  /** Where the first break at or after `from` ends. */
  afterNext(bytes: Buffer, from: number): number | undefined {
    const step = this.unitBytes;
    const end = this.align(bytes.length);
    for (let at = from; at < end; at += step) {
      const unit = this.unitAt(bytes, at);
      if (unit === CR && at + step < end && this.unitAt(bytes, at + step) === LF) continue;
      if (unit === LF || unit === CR || unit === this.#also) return at + step;
    }
    return undefined;
  }

  afterLast(bytes: Buffer): number | undefined {
    for (let end = this.align(bytes.length); end > 0; end -= this.unitBytes) {
      const unit = this.unitAt(bytes, end - this.unitBytes);
      if (unit === LF || unit === CR || unit === this.#also) return end;
    }
    return undefined;
  }

  /** The length without half a code unit at the end, or a CR that an LF may yet follow. */
  settledLength(bytes: Buffer): number {
    const end = this.align(bytes.length);
    const last = end - this.unitBytes;
    return end > 0 && this.unitAt(bytes, last) === CR ? last : end;
  }

  /** Each line with its break, and where it starts. */
  *lines(bytes: Buffer): Generator<{ at: number; line: Buffer }> {
    for (let at = 0; at < bytes.length; ) {
      const end = this.afterNext(bytes, at) ?? bytes.length;
      yield { at, line: bytes.subarray(at, end) };
      at = end;
    }
  }
}
