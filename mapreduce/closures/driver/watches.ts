// Chooses the captured values whose changes in a task are worth a warning. A task changes only its own
// copy, which is right for a cache and is a wrong answer for a list of results or a set of seen keys.
import { rootOf, stepsOf, subjectOf, type Trail } from '../refusal.ts';
import type { Watch } from '../shipment.ts';
import type { Packing, Reached } from './packing.ts';

/** Those nearest to the callbacks are looked at, so that a large table costs no more. */
const MOST_LOOKED_AT = 1000;
const MOST_WATCHES = 32;
const FOR_EFFECTS = /^(foreach|foreachPartition|setup)$/;
/** Other objects of packages change as they work, with no effect on what they give. */
const GENERATOR = /rand|rng|seed|chance|faker|twister|alea/i;

export function watchesOf(packing: Packing): Watch[] {
  const reached = packing.reached.slice(0, MOST_LOOKED_AT);
  const byTrail = new Map<Trail, Reached>(reached.toReversed().map((each) => [each.trail, each]));
  const closures = new Map(packing.closures.map((closure) => [closure.trail, closure]));
  const watches: Watch[] = [];
  for (const { part, trail } of reached) {
    const { call } = rootOf(trail);
    const steps = stepsOf(trail);
    if (!call || !steps.some(({ kind }) => kind === 'variable')) continue;

    const made = steps.flatMap((step) => byTrail.get(step) ?? []);
    const edge = made.findLast(({ value }) => packing.packageOf(value) !== undefined);
    const variable = edge?.trail.kind === 'variable' ? edge.trail.name : '';
    if (edge && !GENERATOR.test(`${variable} ${packing.packageOf(edge.value)}`)) continue;
    const changes = edge ? 'numbers' : FOR_EFFECTS.test(call.name) ? 'any' : 'state';
    const watch = { part, subject: subjectOf(edge?.trail ?? trail), changes } as const;

    const closure = closures.get(trail);
    const variables = closure?.captures.map(({ name }) => name);
    if (variables?.some((name) => closure?.literal.usages.get(name)?.isAssigned)) {
      watches.push({ ...watch, variables });
    }
    if (closure?.isClass || /^(object|array|map|set|view)$/.test(packing.parts[part].kind)) {
      watches.push(watch);
    }
    if (watches.length >= MOST_WATCHES) break;
  }
  return watches;
}
