import { keyText } from '../records/keys.ts';

/** Keeps the pairs with the least keys, or the greatest. Among equal keys the earlier ones stay. */
export class Extremes {
  readonly #count: number;
  readonly #sign: number;
  readonly #kept: { text: string; pair: [unknown, unknown] }[] = [];
  /** The worst key that is kept, once there are enough. */
  #bar: string | undefined;

  constructor(count: number, descending: boolean) {
    this.#count = count;
    this.#sign = descending ? -1 : 1;
  }

  add(pair: [unknown, unknown]): void {
    const text = keyText(pair[0]);
    if (this.#bar !== undefined && this.#compare(text, this.#bar) >= 0) return;
    if (this.#kept.push({ text, pair }) >= 2 * this.#count) this.#trim();
  }

  /** In order. */
  pairs(): [unknown, unknown][] {
    this.#trim();
    return this.#kept.map(({ pair }) => pair);
  }

  #trim(): void {
    this.#kept.sort((a, b) => this.#compare(a.text, b.text)).splice(this.#count);
    this.#bar = this.#kept[this.#count - 1]?.text;
  }

  #compare(a: string, b: string): number {
    return a === b ? 0 : a < b ? -this.#sign : this.#sign;
  }
}
