// Turning the names in a query's expressions into the plan's columns. DuckDB has already accepted
// the query, so a name that could be read in two ways is no error: that query is just not split.
import { folded, sameName } from '../sql/quoting.ts';
import {
  bareName,
  type ColumnRef,
  columnRef,
  columnsIn,
  type Expression,
  identityOf,
  isExpression,
  rewrite,
  rewriteBelow,
  type Star,
  type Syntax,
} from '../sql/syntax.ts';
import { Unsupported } from './relation.ts';

/** A column that FROM offers. */
export interface ScopeColumn {
  table: string | undefined;
  name: string;
  column: string;
  /** A USING join offers one column for the two, which can still be named with their tables. */
  isMerged?: boolean;
}

/** Where in a query an expression stands. */
interface Place {
  /** In the clauses that come after grouping, an alias may win over a column. */
  late?: boolean;
  /** Those of the lambdas around it, which hide columns. Absent outside any. */
  parameters?: string[];
}

/** These name the fields of their result after the columns that they are given. */
const NAMING = new Set(['struct_pack', 'union_value']);

export class Scope {
  readonly #visible: ScopeColumn[];
  readonly #aggregates: ReadonlySet<string>;
  readonly #aliases = new Map<string, Expression[]>();
  /** The items that are plain columns, and so go by their names. */
  readonly #plain: ScopeColumn[] = [];

  constructor(visible: ScopeColumn[], aggregates: ReadonlySet<string>) {
    this.#visible = visible;
    this.#aggregates = aggregates;
  }

  /** Resolves a select list. Later items, and the other clauses, may then use its aliases. */
  selectList(items: Expression[]): Expression[] {
    return items.flatMap((item) => {
      const resolved = item.class === 'STAR' ? this.#expand(item) : [this.resolve(item)];
      for (const expression of resolved) {
        const key = folded(expression.alias ?? '');
        if (!key)
          this.#plain.push(
            ...this.#visible.filter(({ column }) => column === bareName(expression)),
          );
        if (key) this.#aliases.set(key, [...(this.#aliases.get(key) ?? []), expression]);
      }
      return resolved;
    });
  }

  /** The item of the select list that a bare name in ORDER BY stands for. */
  itemNamed(name: string): Expression | undefined {
    const plain = this.#plain
      .filter((each) => sameName(each.name, name))
      .map(({ column }) => columnRef(column));
    const [first, ...others] = [this.#aliased(name) ?? [], plain].flat();
    if (others.some((other) => identityOf(other) !== identityOf(first)))
      throw new Unsupported('two items have one name');
    return first;
  }

  #aliased(name: string): Expression | undefined {
    const found = this.#aliases.get(folded(name)) ?? [];
    if (found.length > 1) throw new Unsupported('two items have one alias');
    return found[0];
  }

  resolve(expression: Expression, { late = false, parameters }: Place = {}): Expression {
    return rewrite(expression, (node): Syntax | undefined => {
      if (!isExpression(node)) return node;
      const below = (changes: Place, parent: Expression = node): Expression =>
        rewriteBelow(parent, (child) =>
          isExpression(child) ? this.resolve(child, { late, parameters, ...changes }) : child,
        );
      switch (node.class) {
        case 'COLUMN_REF':
          return { ...this.#lookUp(node, { late, parameters }), alias: node.alias };
        case 'LAMBDA':
          return below({ parameters: [...(parameters ?? []), ...parametersOf(node)] });
        case 'FUNCTION': {
          const name = folded(node.function_name);
          if (this.#aggregates.has(name)) return below({ late: false });
          if (name === 'struct_insert' || name === 'alias') throw new Unsupported('it reads names');
          return NAMING.has(name)
            ? below({}, { ...node, children: node.children.map(selfNamed) })
            : undefined;
        }
        case 'STAR':
        case 'POSITIONAL_REFERENCE':
          throw new Unsupported('columns are named by pattern or position');
        default:
          return undefined;
      }
    });
  }

  #lookUp(ref: ColumnRef, { late, parameters }: Place): Expression {
    const inLambda = parameters !== undefined;
    const [first, second, ...fields] = ref.column_names;
    const qualified = this.#visible.filter(
      ({ table, name }) =>
        second !== undefined && sameName(table ?? '', first) && sameName(name, second),
    );
    if (qualified.length === 1 && !inLambda) return columnRef(qualified[0].column, ...fields);
    // In DuckDB, a parameter hides a column only where it stands bare, and in the same letter case.
    if (second === undefined && parameters?.includes(first)) return ref;
    const found = this.#visible.filter(({ name, isMerged }) => !isMerged && sameName(name, first));
    if (qualified.length > 0 || found.length > 1) throw new Unsupported('a name is ambiguous');

    const alias =
      second === undefined && (late || found.length === 0) ? this.#aliased(first) : undefined;
    const column = found[0] && columnRef(found[0].column, ...ref.column_names.slice(1));
    if (alias && (column ? identityOf(alias) !== identityOf(column) : inLambda)) {
      throw new Unsupported('a name is both an alias and something else');
    }
    return column ?? alias ?? ref;
  }

  #expand(star: Star): Expression[] {
    const { relation_name: table, exclude_list: excluded, replace_list: replaced } = star;
    if (star.columns || star.rename_list.length + star.qualified_exclude_list.length > 0) {
      throw new Unsupported('columns are named by pattern');
    }
    const offered = this.#visible.filter((each) =>
      table ? sameName(each.table ?? '', table) : !each.isMerged,
    );
    if (offered.length === 0) throw new Unsupported("the star is a struct's");
    return offered
      .filter(({ name }) => !excluded.some((each) => sameName(each, name)))
      .map(({ name, column }) => {
        const replacement = replaced.find(({ key }) => sameName(key, name));
        return replacement
          ? { ...this.resolve(replacement.value), alias: name }
          : columnRef(column);
      });
  }
}

function selfNamed(argument: Expression): Expression {
  if (argument.alias || argument.class !== 'COLUMN_REF') return argument;
  return { ...argument, alias: argument.column_names.at(-1) };
}

/** JSON's `column -> 'key'` is parsed as a lambda too, but does not use its left side on the right. */
function parametersOf({ lhs, expr }: Extract<Expression, { class: 'LAMBDA' }>): string[] {
  const used = columnsIn(expr).map(folded);
  return columnsIn(lhs).filter((name) => used.includes(folded(name)));
}
