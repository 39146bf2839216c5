import type { AnyNode, ClassExpression, ExpressionStatement, ObjectExpression } from 'acorn';
import { Refusal } from '../refusal.ts';
import { parseLeniently, stringOf, walk } from './tree.ts';

/** A value that rewritten source gets through a placeholder instead of computing it again. */
export type Input =
  | { kind: 'parent' }
  | { kind: 'methodKey'; method: string; isStatic: boolean }
  | { kind: 'fieldKey'; variable: string }
  | { kind: 'importMeta' }
  | { kind: 'import'; specifiers: (string | undefined)[] };

/**
 * A function's source in a form that can be evaluated elsewhere, with no side effect. What is left
 * of the original keeps its line and column, so that stack traces map back.
 */
export interface Rewritten {
  text: string;
  /** A method is no expression: it must be put in an object literal. */
  form: 'function' | 'method' | 'class';
  /** By the name of the placeholder. */
  inputs: Map<string, Input>;
  /** The source of each method and accessor of a class. */
  methods: Set<string>;
  hasPrivateInstanceMembers: boolean;
  /** The class assigns a function that sets these fields to the variable `STATICS_BINDER`. */
  privateStatics: string[];
}

export const STATICS_BINDER = '__hyraxBindStatics';

/** Canadian syllabics: a placeholder of one letter fits wherever an expression stood. */
const FIRST_PLACEHOLDER = 0x1401;

export function parseFunction(text: string): { root: AnyNode; offset: number; isMethod: boolean } {
  const expressionOf = (wrapped: string): AnyNode =>
    (parseLeniently(wrapped).body[0] as ExpressionStatement).expression;
  try {
    return { root: expressionOf(`(${text})`), offset: 1, isMethod: false };
  } catch (asExpression) {
    try {
      const [root] = (expressionOf(`({${text}})`) as ObjectExpression).properties;
      return { root, offset: 2, isMethod: true };
    } catch {
      throw new Refusal(
        `cannot be parsed by itself (${(asExpression as Error).message}). ` +
          'If it is a #private method, call it through its class.',
      );
    }
  }
}

/** `unbindName` makes a function's uses of its own name refer to the variable outside it. */
export function rewrite(source: string, unbindName = false): Rewritten {
  const { root, offset, isMethod } = parseFunction(source);
  const draft = new Draft(source, offset);
  const result: Omit<Rewritten, 'text'> = {
    form: isMethod ? 'method' : root.type === 'ClassExpression' ? 'class' : 'function',
    inputs: draft.inputs,
    methods: new Set(),
    hasPrivateInstanceMembers: false,
    privateStatics: [],
  };

  if (root.type === 'ClassExpression') rewriteClass(root, draft, result);
  if (root.type === 'Property' && root.computed) draft.replace(root.key, '0');
  if (root.type === 'FunctionExpression' && root.id && unbindName) draft.replace(root.id, '');
  walk(root, (node) => {
    if (draft.isReplaced(node)) return;
    if (node.type === 'MetaProperty' && node.meta.name === 'import') {
      draft.supply(node, { kind: 'importMeta' });
    } else if (node.type === 'ImportExpression') {
      const keyword = { start: node.start, end: node.start + 'import'.length };
      draft.supply(keyword, { kind: 'import', specifiers: [stringOf(node.source)] });
    }
  });

  if (result.privateStatics.length === 0) return { ...result, text: draft.text };
  const targets = result.privateStatics.map((name) => `this.${name}`).join(', ');
  const binder = `;static { ${STATICS_BINDER} = (values) => { [${targets}] = values; }; }`;
  return { ...result, text: `${draft.text.slice(0, -1)}${binder}}` };
}

/** Static initializers must not run twice: the present values of the fields travel instead. */
function rewriteClass(root: ClassExpression, draft: Draft, result: Omit<Rewritten, 'text'>): void {
  if (root.superClass) draft.supply(root.superClass, { kind: 'parent' });
  for (const member of root.body.body) {
    if (member.type === 'StaticBlock') {
      draft.replace(member, ';');
      continue;
    }
    const { key } = member;
    const isPrivate = key.type === 'PrivateIdentifier';
    if (isPrivate && !member.static) result.hasPrivateInstanceMembers = true;

    if (member.type === 'MethodDefinition') {
      const written = draft.original(member);
      const method = member.static ? written.replace(/^static\s*/, '') : written;
      result.methods.add(method);
      if (member.computed)
        draft.supply(key, { kind: 'methodKey', method, isStatic: member.static });
    } else if (member.static && isPrivate) {
      result.privateStatics.push(`#${key.name}`);
      draft.replace({ start: key.end, end: member.end }, member.end > key.end ? ';' : '');
    } else if (member.static) {
      draft.replace(member, ';');
    } else if (member.computed && key.type !== 'Literal') {
      draft.supply(key, { kind: 'fieldKey', variable: draft.original(key) });
    }
  }
}

interface Range {
  start: number;
  end: number;
}

class Draft {
  text: string;
  readonly inputs = new Map<string, Input>();
  readonly #source: string;
  readonly #offset: number;
  readonly #replaced: Range[] = [];
  #nextPlaceholder = FIRST_PLACEHOLDER;

  constructor(source: string, offset: number) {
    this.#source = source;
    this.text = source;
    this.#offset = offset;
  }

  original({ start, end }: Range): string {
    return this.#source.slice(start - this.#offset, end - this.#offset);
  }

  isReplaced(node: Range): boolean {
    return this.#replaced.some(({ start, end }) => start <= node.start && node.end <= end);
  }

  replace(range: Range, replacement: string): void {
    const padding = this.original(range)
      .slice(replacement.length)
      .replace(/[^\r\n]/g, ' ');
    const before = this.text.slice(0, range.start - this.#offset);
    this.text = before + replacement + padding + this.text.slice(range.end - this.#offset);
    this.#replaced.push(range);
  }

  supply(range: Range, input: Input): void {
    let placeholder: string;
    do placeholder = String.fromCharCode(this.#nextPlaceholder++);
    while (this.#source.includes(placeholder));
    this.inputs.set(placeholder, input);
    this.replace(range, placeholder);
  }
}
