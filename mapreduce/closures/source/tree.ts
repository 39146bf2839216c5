import { type AnyNode, type MemberExpression, type Program, parse } from 'acorn';
import { analyze, type ScopeManager } from 'eslint-scope';

/** Parses a fragment or a whole script, allowing whatever its surroundings may have allowed. */
export function parseLeniently(text: string, sourceType: 'script' | 'module' = 'script'): Program {
  return parse(text, {
    ecmaVersion: 'latest',
    sourceType,
    ranges: true,
    allowImportExportEverywhere: true,
    allowReturnOutsideFunction: true,
    allowSuperOutsideMethod: true,
    checkPrivateFields: false,
  });
}

export function scopesOf(program: Program): ScopeManager {
  return analyze(program as Parameters<typeof analyze>[0], {
    ecmaVersion: 2026,
    sourceType: program.sourceType,
    // Makes top-level declarations resolve like any others.
    nodejsScope: program.sourceType === 'script',
    ignoreEval: true,
    fallback: 'iteration',
  });
}

/** Visits each node with its ancestors, outermost first. The list is valid only during the call. */
export function walk(
  node: AnyNode,
  visit: (node: AnyNode, ancestors: AnyNode[]) => void,
  ancestors: AnyNode[] = [],
): void {
  visit(node, ancestors);
  ancestors.push(node);
  for (const child of childrenOf(node)) walk(child, visit, ancestors);
  ancestors.pop();
}

/** The nodes that contain a range of the text, outermost first. */
export function enclosing(program: Program, start: number, end: number): AnyNode[] {
  const chain: AnyNode[] = [];
  let node: AnyNode | undefined = program;
  while (node) {
    chain.push(node);
    node = childrenOf(node).find((child) => child.start <= start && end <= child.end);
  }
  return chain;
}

export function isFunction({ type }: AnyNode): boolean {
  return /Function(Expression|Declaration)$/.test(type);
}

export function contains(outer: { start: number; end: number }, inner: { start: number }): boolean {
  return outer.start <= inner.start && inner.start < outer.end;
}

/** The name of the property that `a.b` or `a['b']` reads. */
export function memberNameOf({ property, computed }: MemberExpression): string | undefined {
  if (computed) return stringOf(property);
  return property.type === 'Identifier' ? property.name : undefined;
}

export function stringOf(node: AnyNode | undefined): string | undefined {
  if (node?.type === 'Literal' && typeof node.value === 'string') return node.value;
  if (node?.type === 'TemplateLiteral' && node.expressions.length === 0) {
    return node.quasis[0].value.cooked ?? undefined;
  }
  return undefined;
}

function childrenOf(node: AnyNode): AnyNode[] {
  return Object.values(node)
    .flat()
    .filter((value): value is AnyNode => typeof value?.type === 'string');
}
