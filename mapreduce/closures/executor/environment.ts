// Makes an executor's process look like the driver's, and warns where code meets a difference.
import { syncBuiltinESMExports } from 'node:module';
import { isAbsolute, sep } from 'node:path';
import { codeOf } from '../../../protocol/errors.ts';
import type { Environment } from '../environment.ts';
import { positionsOnStack } from '../source/call-site.ts';
import { fileOf, ownerOfFile, packageNameOf } from '../source/ownership.ts';
import { onFileAccess } from './file-access.ts';

const ELSEWHERE =
  "Tasks run on the cluster's nodes, which do not have the driver's files. Read the file on the driver and send it with sc.broadcast, or write results with saveAsTextFile";

export class TaskEnvironment {
  readonly #warn: (message: string, key: string) => void;
  readonly #real = process.env;
  /** The node's own value of each variable that has been replaced. */
  readonly #replaced = new Map<string, string | undefined>();
  #withheld: Set<string> | undefined;
  /** Code that lists the variables reads each, and has no interest in any one. */
  #isListing = false;

  constructor(warn: (message: string, key: string) => void) {
    this.#warn = warn;
  }

  apply({ argv, variables, withheld }: Environment): void {
    if (!this.#withheld) this.#watch();
    this.#withheld = new Set(withheld);
    process.argv = argv;
    syncBuiltinESMExports();
    for (const [name, value] of this.#replaced) {
      if (value === undefined) delete this.#real[name];
      else this.#real[name] = value;
    }
    for (const [name, value] of variables) {
      this.#replaced.set(name, this.#real[name]);
      this.#real[name] = value;
    }
  }

  #watch(): void {
    process.env = new Proxy(this.#real, {
      get: (real, name) => {
        if (typeof name === 'string' && !this.#isListing) this.#noteRead(name);
        return Reflect.get(real, name);
      },
      set: (real, name, value) => {
        // A job's top level may load its variables by itself.
        this.#withheld?.delete(String(name));
        return Reflect.set(real, name, value);
      },
      ownKeys: (real) => {
        this.#noteListing();
        return Reflect.ownKeys(real);
      },
    });
    onFileAccess((path) => {
      if (isAbsolute(path) || readerOnStack() === undefined) return;
      this.#warn(
        `a task uses the relative path ${JSON.stringify(path)}. ${ELSEWHERE}`,
        'relative path',
      );
    });
  }

  #noteRead(name: string): void {
    const reader = this.#withheld?.has(name) && readerOnStack();
    if (!reader) return;
    this.#withheld?.delete(name);
    this.#warn(
      `${reader} reads the environment variable ${name}, which has not been sent from the driver. Only those that your code names are sent: for this one, add sc.setup(() => process.env.${name})`,
      `variable ${name}`,
    );
  }

  #noteListing(): void {
    this.#isListing = true;
    queueMicrotask(() => {
      this.#isListing = false;
    });
    if (readerOnStack() !== USER_CODE) return;
    this.#warn(
      "a task lists process.env, which has only those of the driver's variables that your code names, as in process.env.NAME. Name each one that it needs",
      'variables',
    );
  }
}

const USER_CODE = 'a task';

/** Who has called the function that asks, unless that is Node or Hyrax. */
function readerOnStack(): string | undefined {
  const files = positionsOnStack().map(({ script }) => fileOf(script));
  const file = files.find((each) => each !== '' && !each.includes(`${sep}closures${sep}`));
  const owner = file === undefined ? 'node' : ownerOfFile(file);
  if (owner === 'package') return packageNameOf(file as string);
  return owner === 'user' ? USER_CODE : undefined;
}

/** What to add to a task's error, if it is about a file that the driver may well have. */
export function explainMissingFile(error: unknown, scratchDir: string): string | undefined {
  const path: unknown = Object(error).path;
  const isMissing =
    codeOf(error) === 'ENOENT' && typeof path === 'string' && !path.startsWith(scratchDir);
  return isMissing && !String(Object(error).syscall).startsWith('spawn') ? ELSEWHERE : undefined;
}
