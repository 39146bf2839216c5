// Code that runs in a task without an error, but does not mean there what it means on the driver.
import { isMap, isSet } from 'node:util/types';
import type { AnyNode } from 'acorn';
import { rootOf as rootOfTrail } from '../refusal.ts';
import { calleeOf, lastNameOf, rootOf } from '../replay/mutations.ts';
import { Parameters } from '../source/parameters.ts';
import { memberNameOf, walk } from '../source/tree.ts';
import { isNamespace } from './namespaces.ts';
import type { Packing } from './packing.ts';
import type { Closure } from './units.ts';

const GIVEN_ONE_RECORD =
  /^(map|mapAsync|filter|flatMap|foreach|keyBy|groupBy|mapValues|flatMapValues)$/;
const LOOKS_UP = /^(has|get|includes|indexOf)$/;
const MAY_COMPARE = /[=!]=|\b(switch|has|get|includes|indexOf)\b/;
const COPIED = /^(object|array|map|set|cloned)$/;

/** The warnings for a shipment, of which `callbacks` were given to Hyrax itself. */
export function pitfallsOf(packing: Packing, callbacks: Closure[]): string[] {
  return [
    ...callbacks.flatMap((callback) => usesIndex(callback) ?? []),
    ...callbacks.flatMap((callback) => comparesByIdentity(callback, packing) ?? []),
    ...packing.closures.flatMap((closure) => countsInPackage(closure, packing) ?? []),
  ];
}

/** An array's methods pass an index after each item, and an RDD's pass nothing. */
function usesIndex({ literal, trail }: Closure): string | undefined {
  if (trail.kind !== 'root' || !GIVEN_ONE_RECORD.test(trail.call?.name ?? '')) return undefined;
  const index = literal.text.includes(',') && new Parameters(literal).usedSecond();
  if (!index) return undefined;
  return `${trail.label} uses a second parameter, \`${index}\`, which is always undefined: an RDD passes no index. For one, write zipWithIndex(), which gives [record, index]`;
}

function comparesByIdentity(callback: Closure, packing: Packing): string | undefined {
  const { literal, captures, trail } = callback;
  if (captures.length === 0 || !MAY_COMPARE.test(literal.text)) return undefined;
  const parameters = new Parameters(literal);
  let compared: AnyNode | undefined;
  const check = (given: AnyNode, captured: AnyNode, pick = (value: unknown) => value): void => {
    if (!isPartOfArgument(given, parameters) || parameters.isLocal(rootOf(captured))) return;
    const value = pick(capturedValue(captured, callback));
    if (Object(value) === value && COPIED.test(packing.partFor(value)?.kind ?? ''))
      compared ??= captured;
  };
  walk(parameters.program, (node) => {
    if (node.type === 'BinaryExpression' && /^[=!]==?$/.test(node.operator)) {
      check(node.left, node.right);
      check(node.right, node.left);
    } else if (node.type === 'SwitchStatement') {
      for (const { test } of node.cases) if (test) check(node.discriminant, test);
    } else if (node.type === 'CallExpression' && node.callee.type === 'MemberExpression') {
      const [given] = node.arguments;
      if (given && LOOKS_UP.test(lastNameOf(node.callee)))
        check(given, node.callee.object, firstKeyOf);
    }
  });
  if (!compared) return undefined;
  return `${rootOfTrail(trail).label} compares its argument with \`${lastNameOf(compared)}\` by identity. Records are copied between stages and between actions, and a copy equals no other object. Compare a field, such as an id`;
}

function countsInPackage(closure: Closure, packing: Packing): string | undefined {
  const { literal, trail } = closure;
  if (literal.script.owner !== 'user' || !literal.text.includes('uniqueId')) return undefined;
  let counts = false;
  walk(new Parameters(literal).program, (node) => {
    if (node.type !== 'CallExpression' || lastNameOf(calleeOf(node)) !== 'uniqueId') return;
    counts ||= packing.isExported(capturedValue(calleeOf(node), closure));
  });
  if (!counts) return undefined;
  return `${rootOfTrail(trail).label} calls uniqueId, and each executor counts by itself, so ids repeat. Use zipWithIndex, or crypto.randomUUID()`;
}

/** `row` or `row.status`, but not `table[row.id]`, which is one of the task's own objects. */
function isPartOfArgument(node: AnyNode, parameters: Parameters): boolean {
  if (node.type === 'ChainExpression') return isPartOfArgument(node.expression, parameters);
  return parameters.has(rootOf(node));
}

/** The driver's value of `a` or `a.b.c`. Only a module's getters are run, since others may do anything. */
function capturedValue(node: AnyNode, closure: Closure): unknown {
  if (node.type === 'Identifier')
    return closure.captures.find(({ name }) => name === node.name)?.scope.object[node.name];
  if (node.type !== 'MemberExpression') return undefined;
  const object = Object(capturedValue(node.object, closure));
  const key = memberNameOf(node) ?? '';
  const { value, get } = Object.getOwnPropertyDescriptor(object, key) ?? {};
  const isModule = isNamespace(object) || Object.hasOwn(object, '__esModule') || key === 'default';
  return get && isModule ? object[key] : value;
}

function firstKeyOf(value: unknown): unknown {
  if (isSet(value) || isMap(value)) return value.keys().next().value;
  return Array.isArray(value) ? value[0] : undefined;
}
