import type { Origin } from '../shipment.ts';
import { freeNames, recursiveName, type Usage } from './free-names.ts';
import type { Location } from './inspector.ts';
import { type Rewritten, rewrite } from './rewrite.ts';
import type { Script, Span } from './script.ts';
import { contains } from './tree.ts';

/** A function as it is written. Every closure made from it shares this analysis. */
export interface Literal extends Rewritten {
  id: number;
  script: Script;
  span: Span;
  isStrict: boolean;
  usages: Map<string, Usage>;
  /** Only the user's own functions appear in stack traces. */
  origin: Origin | undefined;
}

const literals = new Map<string, Literal>();

export function literalAt(script: Script, location: Location, source: string): Literal {
  // A class and its constructor share a location, hence the length.
  const key = [location.scriptId, location.lineNumber, location.columnNumber, source.length].join();
  const known = literals.get(key);
  if (known) return known;

  const span = script.spanOf(source, location);
  const name = recursiveName(source);
  const rewritten = rewrite(source, !!name && script.isReassignedDeclaration(span, name));
  const literal: Literal = {
    ...rewritten,
    id: literals.size,
    script,
    span,
    isStrict: script.isStrict(span),
    usages: freeNames(rewritten),
    origin: script.owner === 'user' ? script.originOf(span) : undefined,
  };
  literals.set(key, literal);
  return literal;
}

/** Whether a place lies in a function that has been packed. */
export function isShipped(script: Script, place: Span): boolean {
  return [...literals.values()].some(
    (each) => each.script === script && contains(each.span, place),
  );
}

export function sourceOf(fn: unknown): string {
  return Function.prototype.toString.call(fn);
}
