// Finds the statements with which the program has set up the packages that its tasks use, such as
// `dayjs.extend(utc)`, or has patched a built-in class.
import { isBuiltin } from 'node:module';
import { dirname, isAbsolute } from 'node:path';
import { runInThisContext } from 'node:vm';
import type { AnyNode } from 'acorn';
import type { Request } from '../../packages/bundler.ts';
import { bareNameOf, type Dependencies, findInstalled } from '../../packages/dependencies.ts';
import type { Exports } from '../driver/exports.ts';
import { nameOfFolder, packageFolderOf } from '../source/ownership.ts';
import type { Script } from '../source/script.ts';
import { isFunction } from '../source/tree.ts';
import { bindingOf, scriptFor, valueOfBinding } from './bindings.ts';
import { isNamedAsSetter, type Mutation, mayAlsoSet, mutationsIn, rootOf } from './mutations.ts';
import type { Program, Statement } from './program.ts';
import { type Progress, topLevelOf } from './progress.ts';

export interface Setting {
  script: Script;
  node: AnyNode;
  /** The package's folder. A patch of a built-in class has none. */
  folder: string | undefined;
  /** The last name in what it calls or assigns. */
  name: string;
  /** An import, for its effects alone, of a package that no task uses. It may be a polyfill. */
  isOptional: boolean;
  /** What ran it. Nothing if there is no telling whether it has run. */
  statements: Statement[] | undefined;
}

/** A place that is a setting if it has run. */
type Candidate = Omit<Setting, 'statements'> & { isSetter: boolean };

const BUILTIN = '(Object|Array|String|Number|BigInt|Date|Map|Set|RegExp|Buffer|Math|JSON)';
const PATCHED = new RegExp(`^${BUILTIN}(\\.prototype)?$`);
const MAY_MATTER_ANYWAY = new RegExp(
  [
    `\\b${BUILTIN}\\.(prototype\\.)?\\w+\\s*(\\?\\?|\\|\\|)?=[^=]`,
    `\\(\\s*${BUILTIN}(\\.prototype)?\\s*,`,
    `\\bimport\\s*['"][^.]|(^|;)\\s*require\\(['"][^.]`,
  ].join('|'),
  'm',
);

export class SettingFinder {
  readonly #exports: Exports;
  readonly #dependencies: Dependencies;
  #known: { program: Program; packages: number; candidates: Candidate[] } | undefined;

  constructor(exports: Exports, dependencies: Dependencies) {
    this.#exports = exports;
    this.#dependencies = dependencies;
  }

  /** `used` has the folder of each package that tasks use. */
  async find(progress: Progress, used: Set<string>): Promise<Setting[]> {
    const { program } = progress;
    if (this.#known?.program !== program || this.#known.packages !== used.size) {
      const candidates: Candidate[] = [];
      for (const script of mayMatter(program.scripts, used)) {
        candidates.push(
          ...this.#importsIn(script, used),
          ...(await this.#mutationsIn(script, progress, used)),
        );
      }
      this.#known = { program, packages: used.size, candidates };
    }
    return this.#known.candidates.flatMap(({ isSetter, ...candidate }) => {
      const { script, node } = candidate;
      const statements = progress.leadingTo(script, node);
      // Inside a function, most calls of a package are the program's work and not its settings.
      const isSetting = isSetter || statements?.some((each) => isEvaluatedBy(each, script, node));
      return isSetting ? { ...candidate, statements } : [];
    });
  }

  #importsIn(script: Script, used: Set<string>): Candidate[] {
    return topLevelOf(script).flatMap((node) => {
      const folder = this.#importedForEffects(script, node);
      if (!folder) return [];
      const reached = [...this.#dependencies.closureOf([folder])];
      const isOptional = !reached.some((each) => used.has(each));
      return { script, node, folder, name: '', isOptional, isSetter: true };
    });
  }

  async #mutationsIn(script: Script, progress: Progress, used: Set<string>): Promise<Candidate[]> {
    const candidates: Candidate[] = [];
    for (const mutation of mutationsIn(script)) {
      const { node, name, target, kind } = mutation;
      if (kind === 'call' && !mayAlsoSet(mutation)) continue;
      const folder =
        used.size > 0 ? await this.#packageChangedBy(script, mutation, progress, used) : undefined;
      if (folder || (kind === 'assignment' && isPatchOfBuiltin(script, target))) {
        candidates.push({
          script,
          node,
          folder,
          name,
          isOptional: false,
          isSetter: isNamedAsSetter(mutation),
        });
      }
    }
    return candidates;
  }

  /** The folder of the package in `import 'name'` or `require('name');`. */
  #importedForEffects(script: Script, statement: AnyNode): string | undefined {
    const isBare = statement.type === 'ImportDeclaration' && statement.specifiers.length === 0;
    const node =
      statement.type === 'ExpressionStatement' ? statement.expression : isBare && statement;
    const binding = node && bindingOf(script, node);
    return binding && binding.steps.length === 0 ? folderOf(binding.request) : undefined;
  }

  /** A package is changed through its own functions, or by being handed to a plug-in or a helper. */
  async #packageChangedBy(
    script: Script,
    mutation: Mutation,
    progress: Progress,
    used: Set<string>,
  ): Promise<string | undefined> {
    const root = rootOf(mutation.target);
    if (mutation.kind === 'assignment' && root === mutation.target) return undefined;
    const own = await this.#packageOf(script, root, progress);
    if (own && used.has(own)) return own;
    // A method of some object, as in `list.push(…)`, only keeps what it is given.
    const isMethod = mutation.target.type === 'MemberExpression' && !bindingOf(script, root);
    if (!own && isMethod) return undefined;
    for (const argument of mutation.arguments) {
      const given = await this.#packageOf(script, argument, progress);
      if (given && used.has(given) && (await isObject(script, argument))) return given;
    }
    return undefined;
  }

  async #packageOf(script: Script, node: AnyNode, progress: Progress): Promise<string | undefined> {
    const binding = bindingOf(script, node);
    let value: unknown;
    if (binding) {
      const local = scriptFor(binding.request, progress.program.scripts);
      if (!local) return folderOf(binding.request);
      if (progress.canImport(local)) value = await valueOfBinding(binding);
    } else if (
      script.isReplLine &&
      node.type === 'Identifier' &&
      !script.variableAt(node, node.name)
    ) {
      value = valueInRepl(node.name);
    }
    const exported = this.#exports.exportFor(value) ?? this.#exports.exportFor(defaultOf(value));
    return exported && folderOf(exported.request);
  }
}

/** Most scripts mention nothing that matters, and need not be parsed. */
function mayMatter(scripts: Script[], used: Set<string>): Script[] {
  // The package may come through a module of the user's, but then by its own name, as a rule.
  const names = [...used].map((folder) => nameOfFolder(folder).replace(/\.js$/, ''));
  return scripts.filter(({ text, isReplLine }) => {
    const lower = text.toLowerCase();
    return isReplLine || MAY_MATTER_ANYWAY.test(text) || names.some((name) => lower.includes(name));
  });
}

function folderOf({ specifier, importer }: Request): string | undefined {
  if (isAbsolute(specifier)) return packageFolderOf(specifier);
  if (specifier.startsWith('.') || isBuiltin(specifier) || specifier === 'hyrax') return undefined;
  const folder = findInstalled(bareNameOf(specifier), dirname(importer));
  return folder && packageFolderOf(folder);
}

/** A package's constant cannot be changed by passing it. */
async function isObject(script: Script, node: AnyNode): Promise<boolean> {
  const binding = bindingOf(script, node);
  const value = binding ? await valueOfBinding(binding) : {};
  return Object(value) === value;
}

function isPatchOfBuiltin(script: Script, target: AnyNode): boolean {
  if (target.type !== 'MemberExpression') return false;
  const [, name] = PATCHED.exec(script.text.slice(target.object.start, target.object.end)) ?? [];
  return name !== undefined && !script.variableAt(target, name);
}

/** Whether the statement holds the node, and not inside a function. */
function isEvaluatedBy(statement: Statement, script: Script, node: AnyNode): boolean {
  const around = script.nodesAround(node);
  const depth = around.indexOf(statement.node);
  return depth >= 0 && !around.slice(depth).some(isFunction);
}

function defaultOf(module: unknown): unknown {
  return Object(module).default;
}

function valueInRepl(name: string): unknown {
  try {
    return runInThisContext(name);
  } catch {
    return undefined;
  }
}
