// The places in a script that look as if they change an object, as far as syntax and names can tell.
import type { AnyNode, CallExpression } from 'acorn';
import type { Script } from '../source/script.ts';
import { isFunction, memberNameOf, walk } from '../source/tree.ts';

export interface Mutation {
  node: AnyNode;
  /**
   * What is assigned or called: `Settings.defaultZone`, `ajv.addSchema`, `addFormats`.
   * `Object.assign(a, …)` and its like count as assignments to a member of `a`.
   */
  target: AnyNode;
  /** The last name in the target. */
  name: string;
  /** A `statement` is a call whose result is thrown away. */
  kind: 'assignment' | 'statement' | 'call';
  /** Those of a statement, any of which it may change. */
  arguments: AnyNode[];
}

const SETTERS =
  /^(set|use|extend|mixin|config|configure|register|locale|seed|init|install|enable|disable|plugin|(update|define|load)Locale|add(Method|Format|Hook|Filter)s?)([A-Z_]|$)/;
const MUTATORS =
  /^(add|push|put|insert|append|update|load|train|learn|delete|remove|clear|reset|next|pop|shift|unshift|splice|sort|reverse|fill|write|assign)([A-Z_]|$)/;
/** With more arguments these are tools, as `_.set(object, path, value)` and `setHours(date, 0)` are. */
const ALSO_TOOLS = /^(set|extend)/;
const PATCHERS = /^(Object|Reflect)\.(assign|define\w+|set\w*)$/;
const READERS =
  /^((for)?each\w*|times|for(Own|In)|(safe)?parse\w*|validate\w*|assert\w*|check\w*|log|info|warn|error|debug|table|dir|setup|then|catch|finally)$/i;

const known = new WeakMap<Script, Mutation[]>();

export function mutationsIn(script: Script): Mutation[] {
  let mutations = known.get(script);
  if (!mutations) {
    mutations = script.program ? find(script.program) : [];
    known.set(script, mutations);
  }
  return mutations;
}

/** Whether it has a name that packages give to their settings and plug-ins. */
export function isNamedAsSetter({ kind, name }: Mutation): boolean {
  return kind === 'assignment' || SETTERS.test(name);
}

/** Whether a call whose result is kept may be a setting too, as `t = await i18next.init(…)` is. */
export function mayAlsoSet({ node, name }: Mutation): boolean {
  const count = node.type === 'CallExpression' ? node.arguments.length : 0;
  return SETTERS.test(name) && (count === 1 || (count > 1 && !ALSO_TOOLS.test(name)));
}

/** `a` in `a.b[c]`. */
export function rootOf(target: AnyNode): AnyNode {
  return target.type === 'MemberExpression' ? rootOf(target.object) : target;
}

/** Compilers write a call of an imported function as `(0, module.name)(…)`. */
export function calleeOf({ callee }: CallExpression): AnyNode {
  return callee.type === 'SequenceExpression' ? (callee.expressions.at(-1) as AnyNode) : callee;
}

export function lastNameOf(target: AnyNode): string {
  if (target.type === 'MemberExpression') return memberNameOf(target) ?? '';
  return target.type === 'Identifier' ? target.name : '';
}

function find(program: AnyNode): Mutation[] {
  const mutations: Mutation[] = [];
  const assigned = (node: AnyNode, target: AnyNode): void => {
    mutations.push({ node, target, name: lastNameOf(target), kind: 'assignment', arguments: [] });
  };
  walk(program, (node, ancestors) => {
    if (node.type === 'AssignmentExpression') assigned(node, node.left);
    if (node.type === 'UpdateExpression') assigned(node, node.argument);
    if (node.type === 'UnaryExpression' && node.operator === 'delete')
      assigned(node, node.argument);
    if (node.type !== 'CallExpression') return;
    const target = calleeOf(node);
    const name = lastNameOf(target);
    if (READERS.test(name)) return;
    const [object] = node.arguments;
    if (object && PATCHERS.test(`${lastNameOf(rootOf(target))}.${name}`)) {
      assigned(node, { ...target, object } as AnyNode);
    } else if (isDiscarded(node, ancestors, SETTERS.test(name))) {
      mutations.push({ node, target, name, kind: 'statement', arguments: node.arguments });
    } else if (SETTERS.test(name) || MUTATORS.test(name)) {
      mutations.push({ node, target, name, kind: 'call', arguments: [] });
    }
  });
  return mutations;
}

/** A setter may start a chain, as in `i18next.use(plugin).init()`, or be all that a function does. */
function isDiscarded(call: AnyNode, ancestors: AnyNode[], isSetter: boolean): boolean {
  let node = call;
  for (let depth = ancestors.length - 1; ; node = ancestors[depth--]) {
    const parent = ancestors[depth];
    switch (parent.type) {
      case 'ExpressionStatement':
        return true;
      case 'AwaitExpression':
      case 'ChainExpression':
      case 'SequenceExpression':
        continue;
      case 'UnaryExpression':
        return parent.operator === 'void';
      case 'LogicalExpression':
        if (parent.right === node) continue;
        return false;
      case 'ConditionalExpression':
        if (parent.test !== node) continue;
        return false;
      case 'MemberExpression':
      case 'CallExpression':
        if (isSetter && parent.start === node.start) continue;
        return false;
      case 'ArrowFunctionExpression':
        return isSetter && (parent.params.length === 0 || runsAtOnce(parent, ancestors[depth - 1]));
      default:
        return false;
    }
  }
}

/** Whether a function is called where it is written: in place, or by the likes of `forEach`. */
export function runsAtOnce(fn: AnyNode, parent: AnyNode): boolean {
  if (parent.type !== 'CallExpression') return false;
  return (
    parent.callee === fn || /^(forEach|each|times|forOwn|forIn)$/.test(lastNameOf(calleeOf(parent)))
  );
}

/** Visits the nodes that evaluating this one evaluates, and not those of functions that it only makes. */
export function walkEvaluated(root: AnyNode, visit: (node: AnyNode) => void): void {
  walk(root, (node, ancestors) => {
    const isDeferred = ancestors.some(
      (fn, depth) => isFunction(fn) && (depth === 0 || !runsAtOnce(fn, ancestors[depth - 1])),
    );
    if (!isDeferred) visit(node);
  });
}
