// Turns a slice into a function, which is packed like any other and is called only on executors.
import { runInThisContext } from 'node:vm';
import type { AnyNode } from 'acorn';
import type { Mapping } from '../shipment.ts';
import { freeNames } from '../source/free-names.ts';
import { type Internals, inspector } from '../source/inspector.ts';
import type { Literal } from '../source/literal.ts';
import { rewrite } from '../source/rewrite.ts';
import type { Script } from '../source/script.ts';
import { valueOfBinding } from './bindings.ts';
import { calleeOf, lastNameOf, walkEvaluated } from './mutations.ts';
import { awaits } from './progress.ts';
import { NotReplayable, type Slice } from './slice.ts';

/** Stands for a function that the driver never compiles. */
export class Recipe {
  readonly literal: Literal;
  readonly internals: Internals;
  readonly isAsync: boolean;
  /** One that calls nothing can have no effect outside the process, whatever it refers to. */
  readonly hasCalls: boolean;

  private constructor(slice: Slice, nodes: AnyNode[], result: AnyNode | string | undefined) {
    const { script } = slice;
    this.isAsync = nodes.some((node) => awaits(node) || node.type === 'ImportDeclaration');
    this.hasCalls = checkEvaluated(nodes);

    const lines = [`${this.isAsync ? 'async ' : ''}() => {`];
    const mappings: Mapping[] = [];
    for (const node of nodes) {
      if (node === result) lines.push('return (');
      const text = textOf(script, node).split(/\r\n|[\n\r]/);
      mappings.push(...mappingsOf(script, node, text.length, lines.length));
      lines.push(...text, node === result ? ');' : ';');
    }
    lines.push(typeof result === 'string' ? `return ${result}; }` : '}');

    const [span] = nodes;
    const rewritten = rewrite(lines.join('\n'));
    this.literal = {
      ...rewritten,
      id: -1,
      script,
      span,
      isStrict: script.isStrict(span),
      usages: freeNames(rewritten),
      origin: { kind: 'mapped', file: script.originOf(span).file, mappings },
    };
    // The scopes of a function that is in none of its own: the globals, and a REPL's variables.
    const global = inspector().internalsOf(runInThisContext('() => {}'));
    const own = { description: 'Recipe', object: Object.fromEntries(slice.values) };
    this.internals = { ...global, scopes: [own, ...global.scopes] };
  }

  /** `result` is what it returns: an expression of the script, or the name of a variable. */
  static async of(slice: Slice, result?: AnyNode | string): Promise<Recipe> {
    if (typeof result === 'object') slice.addUsesOf(result);
    for (const [name, binding] of slice.imports) {
      const value =
        binding.request.specifier === 'hyrax' ? undefined : await valueOfBinding(binding);
      if (value === undefined)
        throw new NotReplayable(`uses \`${name}\`, which is of the driver alone`);
      slice.values.set(name, value);
    }
    const nodes = slice.statements.map(withoutExport);
    return new Recipe(slice, typeof result === 'object' ? [...nodes, result] : nodes, result);
  }
}

/** Throws for what would come out differently a second time. Returns whether anything is called. */
function checkEvaluated(nodes: AnyNode[]): boolean {
  let hasCalls = false;
  const check = (node: AnyNode): void => {
    if (!/^(Call|New|Import|TaggedTemplate)Expression$|^ImportDeclaration$/.test(node.type)) return;
    hasCalls = true;
    if (
      node.type === 'NewExpression' &&
      lastNameOf(node.callee) === 'Date' &&
      node.arguments.length === 0
    ) {
      throw new NotReplayable('reads the clock');
    }
    const name = node.type === 'CallExpression' ? lastNameOf(calleeOf(node)) : '';
    if (name === 'now') throw new NotReplayable('reads the clock');
    if (/^(random|getRandom|generateKey)/.test(name))
      throw new NotReplayable('draws a random value');
  };
  for (const node of nodes) {
    walkEvaluated(node, check);
    // A function is in the slice because a statement uses it, most likely by calling it.
    if (node.type === 'FunctionDeclaration') walkEvaluated(node.body, check);
  }
  return hasCalls;
}

function withoutExport(node: AnyNode): AnyNode {
  const isExport =
    node.type === 'ExportNamedDeclaration' || node.type === 'ExportDefaultDeclaration';
  return (isExport && (node.declaration as AnyNode)) || node;
}

function textOf({ text }: Script, node: AnyNode): string {
  if (node.type === 'ImportDeclaration')
    return `await import(${JSON.stringify(node.source.value)})`;
  return text.slice(node.start, node.end);
}

function mappingsOf(
  script: Script,
  node: AnyNode,
  lineCount: number,
  firstLine: number,
): Mapping[] {
  const origin = script.originOf(node);
  if (origin.kind === 'mapped') {
    return origin.mappings.map(([line, ...rest]) => [firstLine + line, ...rest]);
  }
  return Array.from({ length: lineCount }, (_, line) => [
    firstLine + line,
    0,
    origin.line + line,
    line === 0 ? origin.column : 0,
  ]);
}
