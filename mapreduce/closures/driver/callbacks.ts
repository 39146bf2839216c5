import { Refusal, rootOf, type Trail } from '../refusal.ts';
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
