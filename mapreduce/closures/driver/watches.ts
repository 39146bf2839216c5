// Chooses the captured values whose changes in a task are worth a warning. A task changes only its own
// copy, which is right for a cache and is a wrong answer for a list of results or a set of seen keys.
import { isRegExp } from 'node:util/types';
import { rootOf, stepsOf, subjectOf, type Trail } from '../refusal.ts';
import type { Watch } from '../shipment.ts';
import type { Position } from '../source/call-site.ts';
import { inspector } from '../source/inspector.ts';
import { scriptAt } from '../source/loaded.ts';
import { fileOf } from '../source/ownership.ts';
import { Parameters } from '../source/parameters.ts';
import type { Packing, Reached } from './packing.ts';
import type { Closure } from './units.ts';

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
  const literals = [...new Set(packing.closures.map(({ literal }) => literal))].filter(
    ({ script }) => script.owner === 'user',
  );
  const watches: Omit<Watch, 'kept'>[] = [];
  for (const { value, part, trail } of reached) {
    const { call } = rootOf(trail);
    const steps = stepsOf(trail);
    if (!call || !steps.some(({ kind }) => kind === 'variable')) continue;

    const made = steps.flatMap((step) => byTrail.get(step) ?? []);
    const edge = made.findLast(({ value }) => packing.packageOf(value) !== undefined);
    const variable = edge?.trail.kind === 'variable' ? edge.trail.name : '';
    if (edge && !GENERATOR.test(`${variable} ${packing.packageOf(edge.value)}`)) continue;
    // The caller may know a helper's variable by importing it.
    const holders = steps.flatMap((step) => closures.get(step) ?? []);
    const subject = subjectOf(edge?.trail ?? trail);
    const watch = (names: string[]): Omit<Watch, 'kept'> => {
      const isAwaited =
        FOR_EFFECTS.test(call.name) ||
        names.some((name) => holders.some((holder) => isReadLater(holder, name, call.stack)));
      return { part, subject, changes: edge ? 'numbers' : isAwaited ? 'any' : 'state' };
    };

    const closure = closures.get(trail);
    const variables = closure?.captures.map(({ name }) => name);
    const assigned = variables?.filter((name) => closure?.literal.usages.get(name)?.isAssigned);
    if (assigned?.length) watches.push({ ...watch(assigned), variables });

    const { kind } = packing.parts[part];
    const isPrivate = kind === 'remade' && hasClassOfUser(value);
    const named = steps.find((step) => step.kind === 'variable');
    if (named && (closure?.isClass || isPrivate || /^(object|array|map|set|view)$/.test(kind))) {
      watches.push({ ...watch([named.name]), isPrivate });
    } else if (!edge && isRegExp(value) && (value.global || value.sticky)) {
      // Code that mentions the position sees to it.
      if (!literals.some(({ text }) => text.includes('lastIndex')))
        watches.push({ part, subject, changes: 'position' });
    }
    if (watches.length >= MOST_WATCHES) break;
  }
  if (watches.length === 0) return [];
  const kept = [...new Set(literals.flatMap((literal) => new Parameters(literal).keptIn()))];
  return watches.map((watch) => ({ ...watch, kept }));
}

/** Whether the code that made a call goes on to use a variable which a function of that call captures. */
function isReadLater(
  { literal: { script, span } }: Closure,
  name: string,
  stack: Position[],
): boolean {
  const offset = stack.find((position) => fileOf(position.script) === script.file)?.offset;
  if (offset === undefined) return false;
  const place = { start: offset, end: offset };
  const around = new Set<unknown>(script.nodesAround(place));
  const uses = script.variableAt(span, name)?.references ?? [];
  return uses.some(
    ({ identifier, from }) =>
      (identifier.range?.[0] ?? 0) > offset && around.has(from.variableScope.block),
  );
}

function hasClassOfUser(value: object | symbol): boolean {
  const owner: unknown = Object.getPrototypeOf(value)?.constructor;
  const location = typeof owner === 'function' && inspector().internalsOf(owner).location;
  return !!location && scriptAt(location)?.owner === 'user';
}
