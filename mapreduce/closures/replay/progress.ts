// Which statements the driver has run, as far as its stack and its source can tell.
import type { AnyNode, BlockStatement } from 'acorn';
import type { Position } from '../source/call-site.ts';
import { fileOf } from '../source/ownership.ts';
import type { Script } from '../source/script.ts';
import { contains, isFunction, stringOf, walk } from '../source/tree.ts';
import { lastNameOf, runsAtOnce } from './mutations.ts';
import type { Program, Statement } from './program.ts';

/**
 * A statement has run if it is at the top level of a module that has finished, or if it comes before
 * a place on the stack, in a block that holds that place.
 */
export class Progress {
  readonly program: Program;
  readonly #stack: Position[];
  readonly #ran = new Map<Script, AnyNode[]>();

  constructor(program: Program, stack: Position[]) {
    this.program = program;
    this.#stack = stack;
  }

  /** In the order in which they ran. */
  ranIn(script: Script): AnyNode[] {
    let ran = this.#ran.get(script);
    if (!ran) {
      ran = this.#hasStarted(script) ? this.#findRan(script) : [];
      this.#ran.set(script, ran);
    }
    return ran;
  }

  /** Takes note of a block that is known to have been entered. If it is not on the stack, it is done. */
  entered(script: Script, block: BlockStatement): void {
    const ran = this.ranIn(script);
    if (this.#isActive(script, block)) return;
    ran.push(...block.body.filter((node) => !ran.includes(node)));
  }

  /**
   * The statements that have run and that lead to a node: the one around it, or those that call the
   * function around it. Nothing if that cannot be told, as for a method or a callback.
   */
  leadingTo(script: Script, node: AnyNode, seen = new Set<string>()): Statement[] | undefined {
    const around = script.nodesAround(node);
    for (let depth = around.length - 1; depth > 0; depth--) {
      const [current, parent] = [around[depth], around[depth - 1]];
      const hasRun = !isFunction(current) && this.ranIn(script).includes(current);
      if (hasRun) return [{ script, node: current }];
      if (this.#isActive(script, current)) return [];
      if (!isFunction(current) || runsAtOnce(current, parent)) continue;
      const name = nameOf(current, parent);
      if (name === undefined) return undefined;
      if (seen.has(name)) return [];
      seen.add(name);
      const callers = this.program
        .callsOf(name)
        .map((call) => this.leadingTo(call.script, call.node, seen));
      return callers.includes(undefined) ? undefined : (callers as Statement[][]).flat();
    }
    return [];
  }

  /** Importing a module would wait for ever if it has not finished, and run it again if vitest ran it. */
  canImport(script: Script): boolean {
    if (script.isReplLine || script.text.includes('__vite_ssr_')) return false;
    // The stack does not always show a main module that is waiting.
    const isImported = this.program.scripts.some((other) =>
      this.program.importedBy(other).includes(script),
    );
    if (!isImported && topLevelOf(script).some(awaits)) return false;
    return this.#hasStarted(script) && this.#underWayIn(script) === undefined;
  }

  #findRan(script: Script): AnyNode[] {
    const topLevel = topLevelOf(script);
    const underWay = this.#underWayIn(script);
    const ran = new Set(underWay ? topLevel.slice(0, topLevel.indexOf(underWay)) : topLevel);
    for (const offset of this.#offsetsIn(script).reverse()) {
      for (const block of script.nodesAround({ start: offset, end: offset })) {
        if (block.type !== 'BlockStatement') continue;
        for (const node of block.body) if (node.end <= offset) ran.add(node);
      }
    }
    return [...ran];
  }

  /** The top-level statement that the module has reached, unless it has finished. */
  #underWayIn(script: Script): AnyNode | undefined {
    const offsets = this.#offsetsIn(script);
    if (offsets.length === 0) return undefined;
    return topLevelOf(script).findLast((statement) => {
      const inside = offsets.filter((start) => contains(statement, { start }));
      if (inside.length === 0) return false;
      const isOnStack = inside.some((start) =>
        script
          .nodesAround({ start, end: start })
          .every((node) => !isFunction(node) || node.start < statement.start),
      );
      // The stack of a timer's callback does not show the top level that waits for it.
      return isOnStack || awaits(statement);
    });
  }

  /** An ES module starts only once its imports have finished. */
  #hasStarted(script: Script): boolean {
    if (!script.isModule || this.#offsetsIn(script).length > 0) return true;
    const imports = new Set(this.program.importedBy(script));
    for (const imported of imports) {
      if (this.#underWayIn(imported)) return false;
      for (const further of this.program.importedBy(imported)) imports.add(further);
    }
    return true;
  }

  #isActive(script: Script, node: AnyNode): boolean {
    return this.#offsetsIn(script).some((start) => contains(node, { start }));
  }

  #offsetsIn({ file }: Script): number[] {
    return this.#stack.filter(({ script }) => fileOf(script) === file).map(({ offset }) => offset);
  }
}

export function topLevelOf({ program }: Script): AnyNode[] {
  const last = program?.body.at(-1);
  // vitest wraps a module as `async (__vite_ssr_import__, …) => {{ … }}`.
  const wrapper = last?.type === 'ExpressionStatement' ? last.expression : undefined;
  if (wrapper?.type === 'ArrowFunctionExpression' && wrapper.body.type === 'BlockStatement') {
    const [inner] = wrapper.body.body;
    if (inner?.type === 'BlockStatement') return inner.body;
  }
  return program?.body ?? [];
}

const awaiting = new WeakMap<AnyNode, boolean>();

export function awaits(root: AnyNode): boolean {
  let found = awaiting.get(root);
  if (found !== undefined) return found;
  found = false;
  walk(root, (node, ancestors) => {
    const isAwait =
      node.type === 'AwaitExpression' || (node.type === 'ForOfStatement' && node.await);
    if (isAwait && !ancestors.some(isFunction)) found = true;
  });
  awaiting.set(root, found);
  return found;
}

function nameOf(fn: AnyNode, parent: AnyNode): string | undefined {
  if (fn.type === 'FunctionDeclaration') return fn.id?.name;
  if (parent.type === 'VariableDeclarator') return lastNameOf(parent.id) || undefined;
  // tsx keeps a function's name with `__name(fn, "name")`.
  if (parent.type !== 'CallExpression' || lastNameOf(parent.callee) !== '__name') return undefined;
  return stringOf(parent.arguments[1]);
}
