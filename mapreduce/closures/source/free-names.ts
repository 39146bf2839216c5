import type { AnyNode } from 'acorn';
import { Refusal } from '../refusal.ts';
import { parseFunction, type Rewritten, STATICS_BINDER } from './rewrite.ts';
import { memberNameOf, parseLeniently, scopesOf, stringOf, walk } from './tree.ts';

/** How a function uses a name that it does not declare. */
export interface Usage {
  isAssigned: boolean;
  /** The properties it names, if it does nothing else with the value. */
  members: Set<string> | undefined;
  /** The first argument of each call, where that is a literal string. */
  specifiers: (string | undefined)[];
}

/** Throws a Refusal if the function depends on its surroundings in a way that has no name. */
export function freeNames({ text, form, inputs }: Rewritten): Map<string, Usage> {
  const program = parseLeniently(form === 'method' ? `({${text}})` : `(${text})`);
  const references = new Map<unknown, boolean>();
  for (const reference of scopesOf(program).globalScope?.through ?? []) {
    references.set(reference.identifier, reference.isWrite());
  }

  const usages = new Map<string, Usage>();
  walk(program, (node, ancestors) => {
    checkSelfContained(node, ancestors, form === 'method');
    if (node.type !== 'Identifier' || !references.has(node)) return;
    if (inputs.has(node.name) || node.name === STATICS_BINDER) return;

    const usage = usages.get(node.name) ?? {
      isAssigned: false,
      members: new Set(),
      specifiers: [],
    };
    usages.set(node.name, usage);
    if (references.get(node)) usage.isAssigned = true;
    const parent = ancestors[ancestors.length - 1];
    const member = memberNamedBy(parent, node);
    if (member === undefined) usage.members = undefined;
    else usage.members?.add(member);
    if (parent.type === 'CallExpression' && parent.callee === node) {
      usage.specifiers.push(stringOf(parent.arguments[0]));
    }
  });
  if (usages.has('eval')) {
    throw new Refusal('calls eval, which hides the variables it needs. Use new Function instead.');
  }
  return usages;
}

/** The name of a `function name() {}` whose body mentions that name. */
export function recursiveName(source: string): string | undefined {
  const { root } = parseFunction(source);
  if (root.type !== 'FunctionExpression' || !root.id) return undefined;
  return source.includes(root.id.name, root.id.end - 1) ? root.id.name : undefined;
}

function memberNamedBy(parent: AnyNode, object: AnyNode): string | undefined {
  if (parent.type !== 'MemberExpression' || parent.object !== object) return undefined;
  return memberNameOf(parent);
}

function checkSelfContained(node: AnyNode, ancestors: AnyNode[], isMethod: boolean): void {
  if (node.type === 'ThisExpression' && !ancestors.some(bindsThis)) {
    throw new Refusal(
      'is an arrow function that uses the `this` around it, which cannot be read from outside. ' +
        'Copy what it needs into a constant first, as in `const { limit } = this` or `const self = this`.',
    );
  }
  if (node.type === 'Identifier' && node.name === 'arguments' && !ancestors.some(bindsThis)) {
    const parent = ancestors[ancestors.length - 1];
    if (parent.type === 'MemberExpression' && parent.object !== node && !parent.computed) return;
    if (parent.type === 'Property' && parent.value !== node) return;
    throw new Refusal('uses the `arguments` of the function around it. Name the parameters.');
  }
  // A method that travels alone has lost the object from which `super` starts.
  if (node.type === 'Super' && ancestors.filter(bindsThis).length <= (isMethod ? 1 : 0)) {
    throw new Refusal(
      'uses `super` apart from its class. Call it through the class or an instance, ' +
        'as in `(x) => parser.parse(x)`.',
    );
  }
  if (node.type === 'PrivateIdentifier' && !ancestors.some((a) => declares(a, node.name))) {
    throw new Refusal(
      `uses #${node.name} apart from its class. Copy the value into a constant first, ` +
        'or call the method through its class.',
    );
  }
}

function bindsThis({ type }: AnyNode): boolean {
  return /^(FunctionExpression|FunctionDeclaration|PropertyDefinition|StaticBlock)$/.test(type);
}

function declares(node: AnyNode, privateName: string): boolean {
  if (node.type !== 'ClassBody') return false;
  return node.body.some(
    (member) =>
      member.type !== 'StaticBlock' &&
      member.key.type === 'PrivateIdentifier' &&
      member.key.name === privateName,
  );
}
