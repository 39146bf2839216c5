// Learns from the user's code what its tasks need of the driver's process.
import { existsSync, realpathSync } from 'node:fs';
import { type Environment, MACHINE_VARIABLE } from '../environment.ts';
import { ownerOfFile } from '../source/ownership.ts';
import type { ResolvedModule } from './modules.ts';
import type { Packing } from './packing.ts';

/** Code with none of these words can neither see its process nor leave work running. */
const SEES_PROCESS =
  /\b(process|global(This)?|Function|require|import|async|Promise|then|fetch|set(Timeout|Interval|Immediate)|queueMicrotask)\b/;

const NAMED = [
  /\benv\s*\??\.\s*([\w$]+)/g,
  /\benv\s*(?:\?\.)?\[\s*['"`](.+?)['"`]\s*\]/g,
  /['"`](\w+)['"`]\s*in\s+[\w$.]*\benv\b/g,
  /\{([^{}]*)\}\s*=\s*[\w$.]*\benv\b/g,
];
const COMPUTED = /\benv\s*(?:\?\.)?\[\s*[^\s'"]/;
const QUOTED_WORD = /['"`](\w+)['"`]/g;

export class EnvironmentNeeds {
  /** Packages choose their behaviour by NODE_ENV, and it is no secret. */
  readonly #names = new Set(['NODE_ENV']);
  #isNeeded = false;

  noteShipment({ closures, parts }: Packing, modules: ResolvedModule[]): void {
    const own = closures.filter(({ literal }) => literal.script.owner === 'user');
    const texts = [
      ...own.map(({ literal }) => literal.text),
      ...modules.flatMap(({ text }) => text ?? []),
    ];
    const isSelfContained =
      modules.length === 0 &&
      !closures.some(({ literal }) => SEES_PROCESS.test(literal.text)) &&
      !parts.some(
        (part) =>
          part.kind === 'builtin' &&
          (part.module !== undefined || SEES_PROCESS.test(part.path[0] ?? 'global')),
      );
    if (isSelfContained) return;
    this.noteCode(
      texts.join('\n'),
      own.flatMap(({ shape }) => shape.captured),
    );
  }

  /** If the code computes a name, any string in it or among `captured` may be one. */
  noteCode(code: string, captured: unknown[] = []): void {
    this.#isNeeded = true;
    const isComputed = COMPUTED.test(code);
    for (const pattern of isComputed ? [...NAMED, QUOTED_WORD] : NAMED) {
      for (const [, found] of code.matchAll(pattern)) {
        for (const name of [found, ...(found.match(/\w+/g) ?? [])]) this.#names.add(name);
      }
    }
    for (const value of isComputed ? captured : []) {
      if (typeof value === 'string') this.#names.add(value);
    }
  }

  /** As it is now. Nothing, if no code could tell. */
  read(): Environment | undefined {
    if (!this.#isNeeded) return undefined;
    const names = Object.keys(process.env).filter((name) => !MACHINE_VARIABLE.test(name));
    return {
      argv: withoutToken(process.argv),
      variables: names
        .filter((name) => this.#names.has(name))
        .map((name) => [name, process.env[name] as string]),
      withheld: names.filter((name) => !this.#names.has(name)),
    };
  }
}

/** A job's driver is `dfs` itself, which may have been given the user's token. */
function withoutToken(argv: string[]): string[] {
  if (ownerOfFile(existsSync(argv[1] ?? '') ? realpathSync(argv[1]) : '') !== 'hyrax') return argv;
  return argv.map((word, at) =>
    argv[at - 1] === '--token' ? '' : word.replace(/^--token=.*/s, '--token='),
  );
}

let known: { variable: string | undefined; timeZone: string; locale: string } | undefined;

/** The time zone, as a value for TZ, and the locale. */
export function regionalSettings(): { timeZone: string; locale: string } {
  const variable = process.env.TZ;
  if (!known || known.variable !== variable) {
    const { timeZone = 'UTC', locale } = new Intl.DateTimeFormat().resolvedOptions();
    // A path would name a file of the driver's.
    known = {
      variable,
      locale,
      timeZone: variable && !/^:?\//.test(variable) ? variable : timeZone,
    };
  }
  return known;
}
