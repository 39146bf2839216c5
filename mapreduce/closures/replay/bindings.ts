// Which module a variable was imported from, however the import was written or compiled.
import { dirname, resolve } from 'node:path';
import type { AnyNode, Identifier, ImportDeclaration, VariableDeclarator } from 'acorn';
import type { Request } from '../../packages/bundler.ts';
import { loadedModule, plainSpecifier } from '../driver/exports.ts';
import type { Script } from '../source/script.ts';
import { memberNameOf, stringOf } from '../source/tree.ts';

/** A compiler's helper that gives a CommonJS module a default export: always, or if it has none. */
type Interop = { alwaysWraps: boolean };

export interface Binding {
  request: Request;
  /** From the module to the value. */
  steps: (string | Interop)[];
}

const INTEROP_HELPER = /^_+(toESM|import(Default|Star)|interopRequire\w+)$/;
const VITEST_IMPORT = /^__vite_ssr_(dynamic_)?import__$/;

/** What an expression stands for, if that is a module or a member of one. */
export function bindingOf(script: Script, node: AnyNode): Binding | undefined {
  switch (node.type) {
    case 'Identifier':
      return bindingOfVariable(script, node);
    case 'MemberExpression':
      return extended(bindingOf(script, node.object), memberNameOf(node));
    case 'AwaitExpression':
      return bindingOf(script, node.argument);
    case 'ImportExpression':
    case 'ImportDeclaration':
      return moduleAt(script, node.source, 'import');
    case 'CallExpression': {
      const name = node.callee.type === 'Identifier' ? node.callee.name : '';
      const [first, second] = node.arguments;
      if (name === 'require') return moduleAt(script, first, 'require');
      if (VITEST_IMPORT.test(name)) return moduleAt(script, first, 'import');
      if (!first || !INTEROP_HELPER.test(name)) return undefined;
      return extended(bindingOf(script, first), { alwaysWraps: second !== undefined });
    }
    default:
      return undefined;
  }
}

/** The driver's own value, from a module that it has already loaded. */
export async function valueOfBinding({ request, steps }: Binding): Promise<unknown> {
  let value = await loadedModule(request);
  for (const step of steps) {
    const module = Object(value);
    if (typeof step === 'string') value = module[step];
    else if (step.alwaysWraps || !module.__esModule) value = namespaceOf(module);
  }
  return value;
}

/** The script of the user's that a relative import leads to. */
export function scriptFor({ specifier, importer }: Request, scripts: Script[]): Script | undefined {
  if (!/^\.{0,2}(\/|$)/.test(specifier)) return undefined;
  const stem = (file: string): string => file.replace(/(\/index)?(\.[cm]?[jt]sx?)?$/, '');
  const wanted = resolve(dirname(importer), specifier);
  return (
    scripts.find(({ file }) => file === wanted) ??
    scripts.find(({ file }) => stem(file) === stem(wanted))
  );
}

function bindingOfVariable(script: Script, identifier: Identifier): Binding | undefined {
  const variable = script.variableAt(identifier, identifier.name);
  if (variable?.defs.length !== 1) return undefined;
  const [definition] = variable.defs;
  if (definition.type === 'ImportBinding') {
    const module = bindingOf(script, definition.parent as ImportDeclaration);
    const { node } = definition;
    if (node.type === 'ImportNamespaceSpecifier') return module;
    if (node.type === 'ImportDefaultSpecifier') return extended(module, 'default');
    return extended(module, keyOf(node.imported as AnyNode));
  }
  const isReassigned = variable.references.some((use) => use.isWrite() && !use.init);
  if (definition.type !== 'Variable' || isReassigned) return undefined;
  const { id, init } = definition.node as VariableDeclarator;
  // `var a = a.b` leads nowhere.
  if (!init || (init.end > identifier.start && init.start <= identifier.start)) return undefined;
  return destructured(bindingOf(script, init), id, identifier.name);
}

function destructured(
  whole: Binding | undefined,
  pattern: AnyNode,
  name: string,
): Binding | undefined {
  if (pattern.type === 'Identifier') return pattern.name === name ? whole : undefined;
  if (pattern.type !== 'ObjectPattern') return undefined;
  for (const property of pattern.properties) {
    if (property.type !== 'Property' || property.computed) continue;
    const found = destructured(extended(whole, keyOf(property.key)), property.value, name);
    if (found) return found;
  }
  return undefined;
}

export function keyOf(node: AnyNode): string | undefined {
  return node.type === 'Identifier' ? node.name : stringOf(node);
}

function moduleAt(
  { importer }: Script,
  source: AnyNode,
  loader: Request['loader'],
): Binding | undefined {
  const written = stringOf(source);
  if (written === undefined) return undefined;
  return { request: { specifier: plainSpecifier(written, importer), importer, loader }, steps: [] };
}

function extended(
  binding: Binding | undefined,
  step: string | Interop | undefined,
): Binding | undefined {
  return binding && step !== undefined
    ? { ...binding, steps: [...binding.steps, step] }
    : undefined;
}

function namespaceOf(exports: object): object {
  return Object.create(exports, {
    default: { value: exports, enumerable: true },
    [Symbol.toStringTag]: { value: 'Module' },
  });
}
