import { readFileSync } from 'node:fs';
import { basename, isAbsolute, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { decodedMappings, TraceMap } from '@jridgewell/trace-mapping';
import type { AnyNode, Program } from 'acorn';
import type { Scope, ScopeManager, Variable } from 'eslint-scope';
import type { Mapping, Origin } from '../shipment.ts';
import type { Location, ScriptInfo } from './inspector.ts';
import { fileOf, type Owner, ownerOfFile } from './ownership.ts';
import { enclosing, parseLeniently, scopesOf } from './tree.ts';

/** A range of a script's text. */
export interface Span {
  start: number;
  end: number;
}

type ScriptPlace = Pick<
  ScriptInfo,
  'url' | 'startLine' | 'startColumn' | 'isModule' | 'sourceMapURL'
>;

const LINE_BREAK = /\r\n|[\n\r\u2028\u2029]/g;
const LOOP = /^(For|While|DoWhile)/;
const NEVER_UNDEFINED =
  /^(Literal|TemplateLiteral|(Array|Object|New|Binary|Class|Function|ArrowFunction)Expression)$/;

/** A loaded script as V8 ran it, and what it tells about a function that its own text cannot. */
export class Script {
  readonly file: string;
  readonly owner: Owner;
  readonly text: string;
  readonly #info: ScriptPlace;
  #lineStarts: number[] | undefined;
  #parsed: { program: Program; scopes: ScopeManager } | null | undefined;
  #sourceMap: TraceMap | null | undefined;

  constructor(info: ScriptPlace, text: string) {
    this.#info = info;
    this.text = text;
    this.file = fileOf(info.url);
    this.owner = ownerOfFile(this.file);
  }

  /** The file from which the script's imports resolve. A REPL has none of its own. */
  get importer(): string {
    return isAbsolute(this.file) ? this.file : join(process.cwd(), 'repl');
  }

  get url(): string {
    return this.#info.url;
  }

  get isModule(): boolean {
    return this.#info.isModule === true;
  }

  get isReplLine(): boolean {
    return /^REPL\d+$/.test(this.file);
  }

  /** Nothing if it cannot be parsed. */
  get program(): Program | undefined {
    return this.#tree()?.program;
  }

  /** The line of the user's source that a node came from, as "top.ts:12". */
  siteOf(span: Span): string {
    const origin = this.originOf(span);
    const line = origin.kind === 'verbatim' ? origin.line : (origin.mappings[0]?.[2] ?? 0);
    return `${basename(origin.file)}:${line + 1}`;
  }

  /** The variable that a name stands for at some place, unless it is a global. */
  variableAt(span: Span, name: string): Variable | undefined {
    for (let scope = this.#scopeAround(span); scope; scope = scope.upper ?? undefined) {
      const variable = scope.set.get(name);
      if (variable) return variable;
    }
    return undefined;
  }

  /** The nodes that contain a span, outermost first. */
  nodesAround({ start, end }: Span): AnyNode[] {
    const tree = this.#tree();
    return tree ? enclosing(tree.program, start, end) : [];
  }

  /** V8 locates a function by some point within it, usually its parameter list. */
  spanOf(source: string, { lineNumber, columnNumber }: Location): Span {
    const line = lineNumber - this.#info.startLine;
    const column = line === 0 ? columnNumber - this.#info.startColumn : columnNumber;
    const start = Math.max(0, this.text.lastIndexOf(source, this.#lines()[line] + column));
    return { start, end: start + source.length };
  }

  isStrict(span: Span): boolean {
    if (this.#info.isModule || /^\s*(['"])use strict\1/.test(this.text)) return true;
    return this.#scopeAround(span)?.isStrict ?? false;
  }

  /** Within a declaration the function's name is an outer variable, which may have been reassigned. */
  isReassignedDeclaration(span: Span, name: string): boolean {
    if (this.nodesAround(span).at(-1)?.type !== 'FunctionDeclaration') return false;
    return this.variableAt(span, name)?.references.some((use) => use.isWrite()) ?? false;
  }

  /** Whether the variable is a constant that can be undefined only before its declaration ran. */
  isNeverUndefined(span: Span, name: string): boolean {
    const definition = this.variableAt(span, name)?.defs[0];
    if (definition?.type === 'ClassName') return true;
    if (definition?.type !== 'Variable' || definition.parent.kind !== 'const') return false;
    const { id, init } = definition.node;
    return id.type === 'Identifier' && NEVER_UNDEFINED.test(init?.type ?? '');
  }

  /** Whether two closures made from this function must each have their own such variable. */
  isMadeOncePer(span: Span, name: string): boolean {
    const home = this.variableAt(span, name)?.scope;
    if (!home || home.variableScope !== this.#scopeAround(span)?.variableScope) return false;
    const nodes = this.nodesAround(span);
    return !nodes
      .slice(nodes.indexOf(home.block as AnyNode) + 1)
      .some(({ type }) => LOOP.test(type));
  }

  originOf(span: Span): Origin {
    const start = this.#positionOf(span.start);
    const map = this.#map();
    if (!map) return { kind: 'verbatim', file: this.file, ...start };

    const end = this.#positionOf(span.end);
    const lines = decodedMappings(map).slice(start.line, end.line + 1);
    const mappings: Mapping[] = [];
    let file: string | undefined;
    for (const [line, segments] of lines.entries()) {
      const first = line === 0 ? start.column : 0;
      const last = start.line + line === end.line ? end.column : Number.POSITIVE_INFINITY;
      for (const segment of segments) {
        if (segment.length === 1 || segment[0] < first || segment[0] >= last) continue;
        file ??= fileOf(map.resolvedSources[segment[1]]);
        mappings.push([line, segment[0] - first, segment[2], segment[3]]);
      }
    }
    return { kind: 'mapped', file: file ?? this.file, mappings };
  }

  #positionOf(offset: number): { line: number; column: number } {
    const line = this.#lines().findLastIndex((start) => start <= offset);
    const column = offset - this.#lines()[line] + (line === 0 ? this.#info.startColumn : 0);
    return { line: line + this.#info.startLine, column };
  }

  #lines(): number[] {
    this.#lineStarts ??= [
      0,
      ...Array.from(this.text.matchAll(LINE_BREAK), (match) => match.index + match[0].length),
    ];
    return this.#lineStarts;
  }

  #scopeAround(span: Span): Scope | undefined {
    for (const node of this.nodesAround(span).slice(0, -1).reverse()) {
      const scope = this.#tree()?.scopes.acquire(node as Scope['block'], true);
      if (scope) return scope;
    }
    return undefined;
  }

  #tree(): { program: Program; scopes: ScopeManager } | null {
    if (this.#parsed !== undefined) return this.#parsed;
    try {
      const program = parseLeniently(this.text, this.#info.isModule ? 'module' : 'script');
      this.#parsed = { program, scopes: scopesOf(program) };
    } catch {
      // V8 accepts some syntax that acorn does not. The function itself may still be shippable.
      this.#parsed = null;
    }
    return this.#parsed;
  }

  #map(): TraceMap | null {
    if (this.#sourceMap !== undefined) return this.#sourceMap;
    const link = this.#info.sourceMapURL;
    if (!link) return null;
    try {
      const base = pathToFileURL(this.importer);
      const url = link.startsWith('data:') ? undefined : new URL(link, base);
      const json = url ? readFileSync(url) : Buffer.from(link.split(',')[1], 'base64');
      this.#sourceMap = new TraceMap(json.toString(), (url ?? base).href);
    } catch {
      // Without its map a stack still shows the compiled file, which is no reason to refuse a job.
      this.#sourceMap = null;
    }
    return this.#sourceMap;
  }
}
