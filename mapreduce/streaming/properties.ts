import { HyraxError } from '../../protocol/errors.ts';
import { bytesOf } from './job.ts';
import { currentName, policyFor } from './property-names.ts';

/** The values of `-D`. It notes which are read, so that none of the rest is dropped in silence. */
export class Properties {
  readonly values: Map<string, string>;
  readonly #read = new Set<string>();

  constructor(given: [string, string][]) {
    this.values = new Map(given.map(([name, value]) => [currentName(name), value]));
  }

  text(name: string): string | undefined {
    this.#read.add(name);
    return this.values.get(name);
  }

  /** As bytes. Hadoop drops a property that is empty. */
  separator(name: string): string {
    return bytesOf(this.text(name) || '\t');
  }

  flag(name: string, otherwise: boolean): boolean {
    return this.choice(name, { true: true, false: false }) ?? otherwise;
  }

  whole(name: string, otherwise: number, most = Number.POSITIVE_INFINITY): number {
    const text = this.text(name)?.trim();
    if (text === undefined) return otherwise;
    if (/^\d+$/.test(text) && Number(text) <= most) return Number(text);
    const limit = Number.isFinite(most) ? ` up to ${most}` : '';
    throw new HyraxError(
      'EINVAL',
      `${name} is ${JSON.stringify(text)}. Write a whole number${limit}`,
    );
  }

  choice<Value>(name: string, choices: Record<string, Value>): Value | undefined {
    return choose(name, this.text(name), choices);
  }

  /** Refuses what was not read and would change the result. Returns warnings for what might. */
  checkUnread(): string[] {
    const unread = [...this.values.keys()].filter((name) => !this.#read.has(name));
    const refused = unread.find((name) => policyFor(name) === 'refuse');
    if (refused) {
      throw new HyraxError(
        'EINVAL',
        `${refused} is not supported, and the result would differ without it. Leave it out, and have your programs do its work`,
      );
    }
    return unread
      .filter((name) => policyFor(name) === 'warn')
      .map((name) => `${name} has no effect on this job here, except in its programs' environment`);
  }
}

/** One of some words, or of some of Hadoop's own classes, whose package may be left out. */
export function choose<Value>(
  what: string,
  given: string | undefined,
  choices: Record<string, Value>,
): Value | undefined {
  if (given === undefined) return undefined;
  const word = given
    .trim()
    .replace(/^org\.apache\.hadoop\.(.*\.)?/, '')
    .toLowerCase();
  const chosen = Object.entries(choices).find(([name]) => name.toLowerCase() === word);
  if (chosen) return chosen[1];
  throw new HyraxError(
    'EINVAL',
    `${what} is ${JSON.stringify(given)}, which is not supported. Give ${Object.keys(choices).join(' or ')}`,
  );
}
