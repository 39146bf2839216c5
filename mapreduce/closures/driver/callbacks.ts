import type { AnyNode } from 'acorn';
import { Refusal, rootOf, type Trail } from '../refusal.ts';
import type { Literal } from '../source/literal.ts';
import { parseLeniently, scopesOf } from '../source/tree.ts';
import type { Closure } from './units.ts';

/**
 * A callback that assigns to a captured variable expects the driver to see it, which it never will.
 * A helper that does so is usually filling a cache, and works as well with a copy.
 */
export function assignmentBy(callback: Closure): Refusal | undefined {
  const { literal, captures } = callback;
  const assigned = captures.find(({ name }) => literal.usages.get(name)?.isAssigned);
  if (!assigned) return undefined;
  return new Refusal(
    `assigns to \`${assigned.name}\`, a variable of the driver. Each executor would change only ` +
      'its own copy. To count or sum, use an accumulator: `const total = sc.accumulator(0)`, ' +
      'then `total.add(n)`. For what is made once in each executor, use sc.perExecutor(() => …).',
  );
}

const GIVEN_ONE_RECORD =
  /^(map|mapAsync|filter|flatMap|foreach|keyBy|groupBy|mapValues|flatMapValues)$/;

/** An array's methods pass an index after each item, and an RDD's pass nothing. */
export function indexWarningOf({ literal, trail }: Closure): string | undefined {
  if (trail.kind !== 'root' || !GIVEN_ONE_RECORD.test(trail.call?.name ?? '')) return undefined;
  const index = usedSecondParameter(literal);
  if (index === undefined) return undefined;
  return `${trail.label} uses a second parameter, \`${index}\`, which is always undefined: an RDD passes no index. For one, write zipWithIndex(), which gives [record, index]`;
}

/** One that has a default value is an option, and not an index. */
function usedSecondParameter({ text, form }: Literal): string | undefined {
  if (!text.includes(',')) return undefined;
  const program = parseLeniently(form === 'method' ? `({${text}})` : `(${text})`);
  const scope = scopesOf(program).scopes.find(
    ({ type, block }) => type === 'function' && block.type !== 'Program',
  );
  const second = (scope?.block as { params?: AnyNode[] } | undefined)?.params?.[1];
  if (second?.type !== 'Identifier') return undefined;
  return scope?.set.get(second.name)?.references.length ? second.name : undefined;
}

/** The user's functions that were given to Hyrax itself, bare or inside Hyrax's own wrappers. */
export function callbacksAmong(closures: Closure[]): Closure[] {
  const foreign = closures.filter(({ literal }) => literal.script.owner !== 'hyrax');
  const functionTrails = new Set(foreign.map(({ trail }) => trail));
  const isHelper = (trail: Trail): boolean => {
    for (let step = trail; step.kind !== 'root'; step = step.from) {
      if (functionTrails.has(step.from) || step.kind === 'inside') return true;
    }
    return rootOf(trail).standingClass !== undefined;
  };
  return foreign.filter(
    ({ literal, trail }) =>
      literal.script.owner === 'user' && literal.form !== 'class' && !isHelper(trail),
  );
}
