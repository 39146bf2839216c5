// What a function does with the values that it is given, as far as its own text shows.
import type { AnyNode } from 'acorn';
import type { Variable } from 'eslint-scope';
import type { Literal } from './literal.ts';
import { contains, parseLeniently, scopesOf, walk } from './tree.ts';

export class Parameters {
  readonly program: AnyNode;
  readonly #variables = new Map<unknown, Variable>();

  constructor({ text, form }: Literal) {
    const program = parseLeniently(form === 'method' ? `({${text}})` : `(${text})`);
    this.program = program;
    for (const { references } of scopesOf(program).scopes) {
      for (const { identifier, resolved } of references) {
        if (resolved) this.#variables.set(identifier, resolved);
      }
    }
  }

  /** The name of its second parameter, if that is used. One with a default value is an option. */
  usedSecond(): string | undefined {
    let second: AnyNode | null | undefined;
    walk(this.program, (node) => {
      if (second === undefined && 'params' in node) second = node.params[1] ?? null;
    });
    return [...this.#variables.values()].find(({ identifiers }) => identifiers[0] === second)?.name;
  }

  /** The outer variables and the fields in which it keeps something of an argument for later. */
  keptIn(): string[] {
    const names: string[] = [];
    walk(this.program, (node) => {
      if (node.type !== 'AssignmentExpression' || node.right.type === 'NewExpression') return;
      const { left, right } = node;
      if (!this.#leadTo(right)) return;
      if (left.type === 'Identifier' && !this.isLocal(left)) names.push(left.name);
      if (left.type !== 'MemberExpression' || left.computed) return;
      const { property } = left;
      if ('name' in property)
        names.push(property.type === 'PrivateIdentifier' ? `#${property.name}` : property.name);
    });
    return names;
  }

  has(identifier: AnyNode): boolean {
    return this.#variables.get(identifier)?.defs[0]?.type === 'Parameter';
  }

  isLocal(identifier: AnyNode): boolean {
    return this.#variables.has(identifier);
  }

  /** Whether an expression uses a parameter, or a variable that was worked out from one. */
  #leadTo(expression: AnyNode, seen = new Set<Variable>()): boolean {
    let found = false;
    walk(expression, (node) => {
      const variable = this.#variables.get(node);
      const [definition] = variable?.defs ?? [];
      if (!variable || !definition || seen.has(variable)) return;
      if (contains(expression, definition.name as AnyNode)) return;
      seen.add(variable);
      const init = definition.type === 'Variable' && (definition.node.init as AnyNode | null);
      found ||= definition.type === 'Parameter' || (!!init && this.#leadTo(init, seen));
    });
    return found;
  }
}
