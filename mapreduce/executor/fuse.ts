// A chain of record-by-record steps is compiled into one function. Each of its call sites then
// sees a single callback, which V8 inlines, and no array is built between one step and the next.
// The source text is made only from the templates below, never from anything of the user's.
import type { PlanNode, StepKind } from '../plan/nodes.ts';
import { AWAIT_IN_TASK, describeRecord } from '../records/describe.ts';
import { type PromiseWatch, promiseWatch } from './promises.ts';
import type { Callback, Operator, Push } from './task.ts';

/** V8 does not optimise a function that is very long, so a longer chain is cut into several. */
const MAX_STEPS = 32;
const MAX_COMPILED = 256;

/** Code that takes the record `x` and the function `f`, and runs `next` for each result in `y`. */
type Template = (x: string, f: string, y: string, next: string) => string;

const each =
  (result: (x: string, f: string) => string): Template =>
  (x, f, y, next) =>
    `const ${y} = ${result(x, f)}; ${next}`;

/** Shows a result of `f` to its PromiseWatch. All but a task's first results cost only the test. */
const watch = (f: string, result: string): string =>
  `if (${f}WantsNext || (typeof ${result} === 'object' && ${result} instanceof Promise))
    ${f}WantsNext = ${f}Watch(${result});`;

const TEMPLATES: Record<StepKind, Template> = {
  map: (x, f, y, next) => `const ${y} = ${f}(${x}); ${watch(f, y)} ${next}`,
  filter: (x, f, y, next) => `if (verdict(${f}(${x}), ${x})) { const ${y} = ${x}; ${next} }`,
  flatMap: (x, f, y, next) => `for (const ${y} of iterable(${f}(${x}))) { ${watch(f, y)} ${next} }`,
  mapValues: (x, f, y, next) =>
    `const ${y} = [pair(${x})[0], ${f}(${x}[1])]; ${watch(f, `${y}[1]`)} ${next}`,
  flatMapValues: (x, f, y, next) =>
    `for (const value of iterable(${f}(pair(${x})[1]))) { ${watch(f, 'value')} const ${y} = [${x}[0], value]; ${next} }`,
  keyBy: (x, f, y, next) => `const ${y} = [${f}(${x}), ${x}]; ${watch(f, `${y}[0]`)} ${next}`,
  keys: each((x) => `pair(${x})[0]`),
  values: each((x) => `pair(${x})[1]`),
  pairs: each((x) => `pair(${x})`),
  asKey: each((x) => `[${x}, undefined]`),
  keyedPair: each((x) => `[pair(${x})[0], ${x}]`),
  keyedPairBy: each((x, f) => `[${f}(pair(${x})[0]), ${x}]`),
  emit: (x, f, y, next) =>
    `${f}(${x}, (key, value) => { const ${y} = [key, value]; ${next} }, context);`,
};

type Fused = (callbacks: unknown[], watches: PromiseWatch[], push: Push, context: unknown) => Push;

/** By the ids of their steps, so that what V8 has learnt of a stage serves its next task too. */
const compiled = new Map<string, Fused>();

export const fusedSteps: Operator<'step'> = (task, last, partition, push) => {
  const steps = [last];
  for (let input = task.node(last.inputs[0]); ; input = task.node(input.inputs[0])) {
    if (input.kind !== 'step' || input.cache !== undefined || steps.length === MAX_STEPS) break;
    steps.unshift(input);
  }
  const callbacks = steps.map(({ fn }): Callback | undefined =>
    fn === undefined ? undefined : task.callback(fn),
  );
  const watches = steps.map(({ label }) => promiseWatch(task, label));
  const first = compile(steps)(callbacks, watches, push, task.context);
  return task.compute(steps[0].inputs[0], partition, first);
};

function compile(steps: PlanNode<'step'>[]): Fused {
  const name = steps.map(({ id }) => Number(id)).join();
  let fused = compiled.get(name);
  if (!fused) {
    const body = steps.reduceRight(
      (next, { step }, index) => TEMPLATES[step](`r${index}`, `f${index}`, `r${index + 1}`, next),
      `push(r${steps.length});`,
    );
    const functions = steps.map((_, index) => `f${index}`);
    const wantsNext = functions.map((f) => `${f}WantsNext`).filter((flag) => body.includes(flag));
    // The comment keeps V8 from sharing one function between stages of the same shape. The body is
    // there twice so that the copy which does nearly all the work has never called a watch: V8 then
    // leaves those calls out, and need not allocate the pairs that they would be given.
    const source = `'use strict'; // steps ${name}
      return (callbacks, watches, push, context) => {
        const [${functions}] = callbacks;
        const [${functions.map((f) => `${f}Watch`)}] = watches;
        ${wantsNext.map((flag) => `let ${flag} = true;`).join(' ')}
        const early = (r0) => { ${body} };
        const later = (r0) => { ${body} };
        return (r0) => ${wantsNext.join(' || ') || false} ? early(r0) : later(r0);
      };`;
    fused = new Function('pair', 'iterable', 'verdict', source)(pair, iterable, verdict) as Fused;
    if (compiled.size === MAX_COMPILED) compiled.clear();
    compiled.set(name, fused);
  }
  return fused;
}

/** A promise is truthy whatever it resolves to, so it would keep every record. */
function verdict(result: unknown, record: unknown): unknown {
  if (typeof result === 'object' && result instanceof Promise && result !== record)
    throw new TypeError(`The function given to filter returned a promise. ${AWAIT_IN_TASK}`);
  return result;
}

export function pair(record: unknown): [unknown, unknown] {
  if (Array.isArray(record) && record.length === 2) return record as [unknown, unknown];
  throw new TypeError(
    `This operation needs [key, value] pairs, and was given ${describeRecord(record)}`,
  );
}

export function iterable(result: unknown): Iterable<unknown> {
  if (Array.isArray(result)) return result;
  if ((result as Iterable<unknown> | null | undefined)?.[Symbol.iterator])
    return result as Iterable<unknown>;
  throw new TypeError(
    `The function must return an array or another iterable, and returned ${describeRecord(result)}`,
  );
}
