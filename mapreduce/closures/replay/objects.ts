// Finds how the program made an object that cannot be copied, so that a task can make it again.
import type { AnyNode } from 'acorn';
import type { Variable } from 'eslint-scope';
import type { Closure } from '../driver/units.ts';
import type { Position } from '../source/call-site.ts';
import { fileOf } from '../source/ownership.ts';
import type { Script } from '../source/script.ts';
import { contains } from '../source/tree.ts';
import { bindingOf, keyOf, scriptFor, valueOfBinding } from './bindings.ts';
import { lastNameOf, mutationsIn } from './mutations.ts';
import { type Progress, topLevelOf } from './progress.ts';
import { Recipe } from './recipe.ts';
import { NotReplayable, Slice } from './slice.ts';

/** Where an object comes from: a variable, or an expression that is passed or exported as it is. */
export interface Source {
  script: Script;
  node: AnyNode;
  variable?: Variable;
}

/** For a variable that a function captures. An import is left to `sourceOfExport`. */
export function sourceOfVariable(
  { literal }: Closure,
  name: string,
  { program: { scripts } }: Progress,
): Source | undefined {
  const { script, span } = literal;
  if (script.owner !== 'user') return undefined;
  const variable = script.variableAt(span, name);
  if (variable || !script.isReplLine) return sourceAt(script, variable);
  const lines = scripts.filter(({ isReplLine, text }) => isReplLine && text.includes(name));
  return lines.map((line) => sourceAt(line, topLevelVariable(line, name))).findLast(Boolean);
}

/** For the only argument of a call that is neither a literal nor a function: `filter(validate)`. */
export function sourceOfArgument(
  stack: Position[],
  method: string,
  { program: { scripts } }: Progress,
): Source | undefined {
  for (const { script: name, offset } of stack) {
    const script = scripts.findLast(({ file }) => file === fileOf(name));
    if (!script) continue;
    const call = script
      .nodesAround({ start: offset, end: offset + 1 })
      .findLast(({ type }) => type === 'CallExpression');
    if (call?.type !== 'CallExpression' || lastNameOf(call.callee) !== method) return undefined;
    const given = call.arguments.filter(
      ({ type }) => !/Literal|Function|ObjectExpression/.test(type),
    );
    return given.length === 1 ? sourceOfExpression(script, given[0]) : undefined;
  }
  return undefined;
}

/** For an object that one of the user's modules exports. */
export async function sourceOfExport(
  value: unknown,
  progress: Progress,
): Promise<Source | undefined> {
  for (const script of progress.program.scripts) {
    if (!progress.canImport(script)) continue;
    const loader = script.isModule ? 'import' : 'require';
    const specifier = script.isModule ? script.url : script.file;
    const request = { specifier, importer: script.file, loader } as const;
    const module = await valueOfBinding({ request, steps: [] });
    const key =
      module === value
        ? ''
        : Object.keys(Object(module)).find((key) => Object(module)[key] === value);
    const node = key === undefined ? undefined : exportedAs(script, key);
    const source = node && sourceOfExpression(script, node);
    if (source) return source;
  }
  return undefined;
}

export async function recipeFor(
  value: unknown,
  source: Source,
  progress: Progress,
  closures: Closure[],
): Promise<Recipe> {
  const { script, node, variable } = source;
  await checkUnchangedElsewhere(value, script, progress);
  const slice = new Slice(script, progress, closures);
  if (variable) slice.addVariable(variable);
  return Recipe.of(slice, variable ? variable.name : node);
}

/** A slice is of one script, so it would lack what another has done to the object. */
async function checkUnchangedElsewhere(
  value: unknown,
  home: Script,
  progress: Progress,
): Promise<void> {
  if (!progress.canImport(home)) return;
  for (const script of progress.program.scripts) {
    if (script === home || !progress.program.importedBy(script).includes(home)) continue;
    for (const { node, target, arguments: given } of mutationsIn(script)) {
      for (const changed of [...objectsOf(target), ...given]) {
        const binding = bindingOf(script, changed);
        if (!binding || scriptFor(binding.request, progress.program.scripts) !== home) continue;
        if (!progress.leadingTo(script, node)?.length || (await valueOfBinding(binding)) !== value)
          continue;
        throw new NotReplayable(`is changed in another module, at ${script.siteOf(node)}`);
      }
    }
  }
}

/** `a.b` and `a`, for `a.b.c`. */
function objectsOf(target: AnyNode): AnyNode[] {
  return target.type === 'MemberExpression' ? [target.object, ...objectsOf(target.object)] : [];
}

function sourceOfExpression(script: Script, node: AnyNode): Source | undefined {
  if (node.type === 'Identifier') return sourceAt(script, script.variableAt(node, node.name));
  return bindingOf(script, node) ? undefined : { script, node };
}

function sourceAt(script: Script, variable: Variable | undefined): Source | undefined {
  const [definition] = variable?.defs ?? [];
  if (definition?.type !== 'Variable' || bindingOf(script, definition.name as AnyNode))
    return undefined;
  return { script, node: definition.node as AnyNode, variable };
}

function topLevelVariable(script: Script, name: string): Variable | undefined {
  const [first] = topLevelOf(script);
  return first && script.variableAt(first, name);
}

/** The expression that a module exports under a name, or as a whole if the name is empty. */
function exportedAs(script: Script, key: string): AnyNode | undefined {
  let found: AnyNode | undefined;
  const textOf = ({ start, end }: AnyNode): string => script.text.slice(start, end);
  const takeFrom = (object: AnyNode | undefined): void => {
    if (object?.type !== 'ObjectExpression') return;
    for (const property of object.properties) {
      if (property.type === 'Property' && keyOf(property.key) === key) found = property.value;
    }
  };
  for (const statement of topLevelOf(script)) {
    if (statement.type === 'ExportDefaultDeclaration' && key === 'default') {
      found = statement.declaration as AnyNode;
    } else if (statement.type === 'ExportNamedDeclaration' && !statement.source) {
      const { specifiers, declaration } = statement;
      const declared = declaration && script.variableAt(declaration, key)?.identifiers[0];
      if (declared && contains(statement, declared as AnyNode)) found = declared as AnyNode;
      found = specifiers.find(({ exported }) => keyOf(exported) === key)?.local ?? found;
    } else if (statement.type === 'ExpressionStatement') {
      const { expression } = statement;
      if (expression.type === 'AssignmentExpression') {
        const target = textOf(expression.left).replace(/^module\./, '');
        if (target === (key ? `exports.${key}` : 'exports')) found = expression.right;
        if (target === 'exports') takeFrom(expression.right);
      } else if (expression.type === 'CallExpression' && textOf(expression.callee) === '__export') {
        // tsx writes `__export(exports, { name: () => variable })`.
        takeFrom(expression.arguments[1]);
        if (found?.type === 'ArrowFunctionExpression') found = found.body;
      }
    }
  }
  return found;
}
