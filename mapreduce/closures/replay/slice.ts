// The statements that must run again to repeat one statement, or to make one value a second time.
import { createRequire, isBuiltin } from 'node:module';
import { dirname } from 'node:path';
import type { AnyNode, BlockStatement, Identifier } from 'acorn';
import type { Variable } from 'eslint-scope';
import type { Closure } from '../driver/units.ts';
import type { Script } from '../source/script.ts';
import { contains, isFunction, walk } from '../source/tree.ts';
import { type Binding, bindingOf, scriptFor } from './bindings.ts';
import { mutationsIn, rootOf, walkEvaluated } from './mutations.ts';
import type { Progress } from './progress.ts';

/** Says why something cannot be run again. The message continues "…, because it". */
export class NotReplayable extends Error {}

/**
 * A variable that the statements use is supplied in one of three ways. An import is taken from its
 * module. One that a shipped function can see is copied, unless it was changed after it was used.
 * For any other, the statements that declared and changed it join the slice.
 */
export class Slice {
  readonly script: Script;
  readonly values = new Map<string, unknown>();
  readonly imports = new Map<string, Binding>();
  readonly #progress: Progress;
  readonly #closures: Closure[];
  readonly #statements = new Set<AnyNode>();
  readonly #variables = new Map<string, Variable>();
  /** Those that the slice declares. */
  readonly #declared = new Set<Variable>();

  /** `closures` are the functions through which the driver's variables may be read. */
  constructor(script: Script, progress: Progress, closures: Closure[]) {
    this.script = script;
    this.#progress = progress;
    this.#closures = closures.filter(({ literal }) => literal.script === script);
  }

  /** In the order in which they ran, after the functions that are hoisted. */
  get statements(): AnyNode[] {
    const ran = this.#progress.ranIn(this.script);
    return [...this.#statements].sort((a, b) => ran.indexOf(a) - ran.indexOf(b));
  }

  addStatement(statement: AnyNode): void {
    if (this.#statements.has(statement)) return;
    this.#statements.add(statement);
    this.addUsesOf(statement);
  }

  /** Adds what makes a variable as it is now. */
  addVariable(variable: Variable): void {
    this.#variables.set(variable.name, variable);
    this.#declare(variable, this.#mutatorsOf(variable));
  }

  /** Adds what an expression or a statement needs, but not itself. */
  addUsesOf(root: AnyNode): void {
    const evaluated = new Set<AnyNode>();
    walkEvaluated(root, (node) => evaluated.add(node));
    walk(root, (node, ancestors) => {
      if (node.type === 'ReturnStatement' && !ancestors.some(isFunction)) {
        throw new NotReplayable('returns from the function around it');
      }
      if (node.type === 'Identifier') this.#supply(node, root, evaluated.has(node));
    });
  }

  #supply(identifier: Identifier, user: AnyNode, isEvaluated: boolean): void {
    const { script } = this;
    const { name } = identifier;
    const variable = script.variableAt(identifier, name);
    if (!variable || name === 'require') {
      this.#supplyFromCommonJs(name);
      return;
    }
    const isUse = variable.references.some((use) => use.identifier === identifier);
    if (!isUse || variable.identifiers.some((id) => contains(user, id as AnyNode))) return;
    if ((this.#variables.get(name) ?? variable) !== variable) {
      throw new NotReplayable(`uses two variables that are called \`${name}\``);
    }
    this.#variables.set(name, variable);

    const binding = bindingOf(script, identifier);
    if (binding && this.#isLoaded(binding)) {
      this.imports.set(name, binding);
      return;
    }
    const ran = this.#progress.ranIn(script);
    const mutators = this.#mutatorsOf(variable);
    const isLater = (node: AnyNode): boolean =>
      isEvaluated && ran.includes(user) && ran.indexOf(node) >= ran.indexOf(user);
    const scope = this.#scopeHolding(variable);
    if (scope && !mutators.some(isLater) && !this.#declared.has(variable)) {
      this.values.set(name, scope[name]);
    } else {
      this.#declare(
        variable,
        mutators.filter((node) => !isLater(node)),
      );
    }
  }

  #supplyFromCommonJs(name: string): void {
    const { importer } = this.script;
    if (name === 'require') this.values.set(name, createRequire(importer));
    if (name === '__filename') this.values.set(name, importer);
    if (name === '__dirname') this.values.set(name, dirname(importer));
  }

  #declare(variable: Variable, mutators: AnyNode[]): void {
    if (!this.#declared.has(variable)) {
      this.#declared.add(variable);
      this.values.delete(variable.name);
      this.addStatement(this.#declarationOf(variable));
    }
    for (const statement of mutators) this.addStatement(statement);
  }

  #declarationOf({ name, defs }: Variable): AnyNode {
    const [definition] = defs;
    const node = (
      definition?.type === 'Variable' ? definition.parent : definition?.node
    ) as AnyNode;
    if (defs.length === 1 && /^(Variable|FunctionName|ClassName)$/.test(definition.type)) {
      const around = this.script.nodesAround(node);
      const statement = around.find(({ type }) => type.startsWith('Export')) ?? node;
      const parent = around[around.indexOf(statement) - 1];
      if (parent.type === 'BlockStatement')
        this.#progress.entered(this.script, parent as BlockStatement);
      const isHoisted = node.type === 'FunctionDeclaration';
      if (isHoisted || this.#progress.ranIn(this.script).includes(statement)) return statement;
    }
    throw new NotReplayable(`uses \`${name}\`, whose value cannot be read or worked out again`);
  }

  /** The statements that have run and that may have changed a variable, or what it holds. */
  #mutatorsOf(variable: Variable): AnyNode[] {
    const uses = new Set<unknown>(variable.references.map(({ identifier }) => identifier));
    const [definition] = variable.defs;
    const { block } = variable.scope;
    const body = (isFunction(block as AnyNode) ? Reflect.get(block, 'body') : block) as AnyNode;
    if (body.type === 'BlockStatement') this.#progress.entered(this.script, body);
    const isPrimitive =
      definition?.type === 'Variable' && /Literal$/.test(definition.node.init?.type ?? '');
    const statements = mutationsIn(this.script)
      .filter(
        ({ target, arguments: given }) =>
          uses.has(rootOf(target)) || (!isPrimitive && given.some((node) => uses.has(node))),
      )
      .filter(
        ({ target, kind }) =>
          kind === 'assignment' || definition?.type !== 'FunctionName' || !uses.has(target),
      )
      .flatMap(({ node }) => this.#progress.leadingTo(this.script, node) ?? []);
    const foreign = statements.find(({ script }) => script !== this.script);
    if (foreign) {
      throw new NotReplayable(
        `needs \`${variable.name}\`, which is changed at ${foreign.script.siteOf(foreign.node)}`,
      );
    }
    return statements.map(({ node }) => node);
  }

  /** V8 keeps a variable where it can be read only if some inner function uses it. */
  #scopeHolding(variable: Variable): Record<string, unknown> | undefined {
    const { name, references, scope: home } = variable;
    const isKept = references.some(({ from }) => from.variableScope !== home.variableScope);
    if (!isKept && variable.defs[0]?.type !== 'ImportBinding') return undefined;
    const closure = this.#closures.find(
      ({ literal }) => this.script.variableAt(literal.span, name) === variable,
    );
    return closure?.scopes.find(({ object }) => Object.hasOwn(object, name))?.object;
  }

  /** Whether its value can be had without running a module of the user's again, or waiting for one. */
  #isLoaded({ request }: Binding): boolean {
    if (request.loader === 'require' || isBuiltin(request.specifier)) return true;
    const local = scriptFor(request, this.#progress.program.scripts);
    if (local) return this.#progress.canImport(local);
    return !request.specifier.startsWith('.');
  }
}
