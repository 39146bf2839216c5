import { keyText } from '../records/keys.ts';

/** Keeps the pairs with the least keys, or the greatest. Among equal keys the earlier ones stay. */
export class Extremes {
  readonly #count: number;
  readonly #sign: number;
  readonly #kept: { text: string; pair: [unknown, unknown] }[] = [];
  /** The worst key that is kept, once there are enough. */
  #threshold: string | undefined;

  constructor(count: number, descending: boolean) {
    this.#count = count;
    this.#sign = descending ? -1 : 1;
  }

  add(pair: [unknown, unknown]): void {
    const text = keyText(pair[0]);
    if (this.#threshold !== undefined && this.#compare(text, this.#threshold) >= 0) return;
    this.#kept.push({ text, pair });
    if (this.#kept.length >= 2 * this.#count) this.#trim();
  }

  /** In order. */
  pairs(): [unknown, unknown][] {
    this.#trim();
    return this.#kept.map(({ pair }) => pair);
  }

  #trim(): void {
    this.#kept.sort((a, b) => this.#compare(a.text, b.text));
    this.#kept.splice(this.#count);
    this.#threshold = this.#kept[this.#count - 1]?.text;
  }

  #compare(a: string, b: string): number {
    if (a === b) return 0;
    return a < b ? -this.#sign : this.#sign;
  }
}
