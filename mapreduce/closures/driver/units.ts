import { Refusal, type Trail } from '../refusal.ts';
import type { FunctionShape, Shipment, Unit } from '../shipment.ts';
import type { Scope } from '../source/inspector.ts';
import type { Literal } from '../source/literal.ts';
import { STATICS_BINDER } from '../source/rewrite.ts';

/** A function that travels by value. */
export interface Closure {
  literal: Literal;
  shape: FunctionShape;
  trail: Trail;
  /** In the order of `shape.captured`. */
  captures: Capture[];
  /** All that V8 shows of its surroundings, innermost first. */
  scopes: Scope[];
  isClass?: true;
}

export interface Capture {
  name: string;
  scope: Scope;
  /** How many scopes lie outside this one. */
  depth: number;
}

/** A variable that a shipped function assigns, with all the functions that see it. */
interface SharedVariable {
  name: string;
  closures: Closure[];
}

const EVALUATE = 'evaluate() { return eval(arguments[0]); }';

type Blame = (closure: Closure, refusal: Refusal) => Error;

/**
 * Writes the code for a shipment's functions, and tells each shape where its own is. A function
 * gets private copies of the variables that nobody assigns, and shares the others.
 */
export function link(closures: Closure[], blame: Blame): Pick<Shipment, 'units' | 'instances'> {
  const shared = new Map<Closure, SharedVariable[]>();
  for (const variable of sharedVariables(closures, blame)) {
    for (const closure of variable.closures) {
      shared.set(closure, [...(shared.get(closure) ?? []), variable]);
    }
  }

  const units: Unit[] = [];
  const unitByText = new Map<string, number>();
  const instances: number[] = [];
  const placed = new Set<Closure>();
  for (const first of closures) {
    if (placed.has(first)) continue;
    // Iterating a set reaches what is added meanwhile.
    const members = new Set([first]);
    const variables = new Set<SharedVariable>();
    for (const closure of members) {
      for (const variable of shared.get(closure) ?? []) {
        if (variables.has(variable)) continue;
        variables.add(variable);
        for (const other of variable.closures) members.add(other);
      }
    }

    const unit = writeUnit([...members], [...variables], blame);
    const key = [...members].map(({ literal }) => literal.id).join() + unit.text;
    if (!unitByText.has(key)) unitByText.set(key, units.push(unit) - 1);
    const instance = instances.push(unitByText.get(key) as number) - 1;
    for (const [member, closure] of [...members].entries()) {
      Object.assign(closure.shape, { instance, member });
      placed.add(closure);
    }
  }
  return { units, instances };
}

/**
 * V8 shows copies of scopes, not their identity. Two are taken for the same if they lie equally
 * deep in one script and hold the same values, unless the source proves otherwise.
 */
function sharedVariables(closures: Closure[], blame: Blame): SharedVariable[] {
  const assigned = new Set<string>();
  for (const { literal, captures } of closures) {
    for (const { name } of captures) if (literal.usages.get(name)?.isAssigned) assigned.add(name);
  }

  const ids = new Map<unknown, number>();
  const idOf = (value: unknown): number => {
    if (!ids.has(value)) ids.set(value, ids.size);
    return ids.get(value) as number;
  };
  const lookalikes = new Map<string, SharedVariable>();
  for (const closure of closures) {
    for (const { name, scope, depth } of closure.captures) {
      if (!assigned.has(name)) continue;
      const spansScripts = scope.description === 'Global' || scope.description === 'Script';
      const key = spansScripts
        ? name
        : [
            name,
            depth,
            idOf(closure.literal.script),
            Object.entries(scope.object).flat().map(idOf),
          ];
      const variable = lookalikes.get(String(key)) ?? { name, closures: [] };
      lookalikes.set(String(key), variable);
      variable.closures.push(closure);
    }
  }
  return [...lookalikes.values()]
    .filter(({ name, closures }) => closures.some((c) => c.literal.usages.get(name)?.isAssigned))
    .flatMap((variable) => tellApart(variable, blame));
}

/** Two counters from one factory look alike for as long as they hold the same count. */
function tellApart(variable: SharedVariable, blame: Blame): SharedVariable[] {
  const { name, closures } = variable;
  const seen = new Set<Literal>();
  const repeated = new Set<Literal>();
  for (const { literal } of closures) (seen.has(literal) ? repeated : seen).add(literal);
  if (![...repeated].some(({ script, span }) => script.isMadeOncePer(span, name))) {
    return [variable];
  }
  if (seen.size === 1) return closures.map((closure) => ({ ...variable, closures: [closure] }));
  throw blame(closures[0], ambiguous(name));
}

function ambiguous(name: string): Refusal {
  return new Refusal(
    `shares an assigned variable with other functions, and more than one is called \`${name}\`. ` +
      'Keep that state in a property of an object instead.',
  );
}

function writeUnit(closures: Closure[], variables: SharedVariable[], blame: Blame): Unit {
  const lines = ['return ['];
  const members: Unit['members'] = [];
  for (const closure of closures) {
    const { literal, captures } = closure;
    const names = captures.map(({ name }) => name);
    const own = new Set(names);
    for (const variable of variables) {
      const hasNamesake = variables.some((v) => v !== variable && v.name === variable.name);
      const wouldShadow = literal.usages.has(variable.name) && !names.includes(variable.name);
      if (hasNamesake || wouldShadow) throw blame(closure, ambiguous(variable.name));
      if (variable.closures.includes(closure)) own.delete(variable.name);
    }

    const isMethod = literal.form === 'method';
    lines.push(
      `function (${[...literal.inputs.keys()].join(', ')}) {`,
      literal.isStrict ? "'use strict';" : '',
      // Unlike `let`, `var` needs no check for initialization at each use.
      `var ${[...own, STATICS_BINDER].join(', ')};`,
      isMethod ? 'return [({' : 'return [(',
    );
    members.push({ line: lines.length, isMethod, origin: literal.origin });
    for (const line of literal.text.split(/\r\n|[\n\r]/)) lines.push(line);
    lines.push(
      isMethod ? '}), {' : '), {',
      `bindCaptured() { [${names.join(', ')}] = arguments[0]; },`,
      `readCaptured() { return [${names.join(', ')}]; },`,
      `bindPrivateStatics: ${STATICS_BINDER},`,
      closure.isClass ? `scope: { names: ${JSON.stringify(names)}, ${EVALUATE} },` : '',
      '}]; },',
    );
  }
  lines.push('];');
  return { shared: variables.map(({ name }) => name), text: lines.join('\n'), members };
}
