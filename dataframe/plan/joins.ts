// Planning FROM: which rows are joined with which, and on what keys.
import { SqlError } from '../sql/database.ts';
import { quoted, sameName } from '../sql/quoting.ts';
import { conjunctsOf, type Expression, type From, has, type Join } from '../sql/syntax.ts';
import { type Column, cast, sameType, type Type } from '../sql/types.ts';
import {
  isWithin,
  type NamedRelation,
  namesOf,
  planColumnsIn,
  type Relation,
  type RelationOf,
  Unsupported,
} from './relation.ts';
import { Scope, type ScopeColumn } from './scope.ts';
import { copiesOf, type Steps } from './steps.ts';

/** Tables of inner joins, which wait for the conditions of WHERE before they are joined. */
export interface PendingJoin {
  parts: Relation[];
  conditions: Expression[];
  visible: ScopeColumn[];
}

export async function planFrom(
  steps: Steps,
  from: From,
  planTable: (from: From) => Promise<NamedRelation>,
): Promise<PendingJoin> {
  if (from.sample) throw new Unsupported('a sample is of the whole');
  if (from.type !== 'JOIN') {
    const { relation, columns } = await planTable(from);
    const visible = columns.map(({ name }, at) => ({
      table: from.alias || undefined,
      name: from.column_name_alias?.[at] ?? name,
      column: relation.columns[at].name,
    }));
    return { parts: [relation], conditions: [], visible };
  }
  if (from.alias || !/^(REGULAR|NATURAL)$/.test(from.ref_type))
    throw new Unsupported('this kind of join');
  const left = await planFrom(steps, from.left, planTable);
  const right = await planFrom(steps, from.right, planTable);
  const visible = [...left.visible, ...right.visible];
  const pairs = sharedColumns(from, left.visible, right.visible);
  const conditions = from.condition
    ? conjunctsOf(
        new Scope(visible, steps.sql.functions.aggregates).resolve(from.condition),
      ).filter((each) => each.class !== 'CONSTANT' || each.value.value !== true)
    : await Promise.all(
        pairs.map(([a, b]) =>
          steps.sql.parser.expression(`${quoted(a.column)} = ${quoted(b.column)}`),
        ),
      );
  if (has(conditions, 'SUBQUERY')) throw new Unsupported('a subquery in a join');

  const type = from.join_type;
  if (type === 'INNER') {
    return {
      parts: [...left.parts, ...right.parts],
      conditions: [...left.conditions, ...right.conditions, ...conditions],
      visible: merged(visible, pairs, ([a]) => a.column),
    };
  }
  const joined = await join(
    steps,
    type,
    await joinAll(steps, left),
    await joinAll(steps, right),
    conditions,
  );
  if (type === 'SEMI' || type === 'ANTI')
    return { parts: [joined], conditions: [], visible: left.visible };
  if (type !== 'FULL') {
    const kept = merged(visible, pairs, ([a, b]) => (type === 'LEFT' ? a : b).column);
    return { parts: [joined], conditions: [], visible: kept };
  }
  const either = pairs.map(([a, b]) => ({
    name: steps.names.next(a.name),
    sql: `coalesce(${quoted(a.column)}, ${quoted(b.column)})`,
  }));
  return {
    parts: [await steps.select(joined, [...copiesOf(namesOf(joined)), ...either])],
    conditions: [],
    visible: merged(visible, pairs, (pair) => either[pairs.indexOf(pair)].name),
  };
}

/** Joins in the order written, but passes over a table that no equality ties to the others yet. */
export async function joinAll(
  steps: Steps,
  { parts, conditions }: Omit<PendingJoin, 'visible'>,
): Promise<Relation> {
  let waiting = conditions.filter((condition) => steps.isMovable(condition));
  const takeWithin = (relation: { columns: Column[] }): Expression[] => {
    const ready = waiting.filter((condition) => isWithin(condition, relation));
    waiting = waiting.filter((condition) => !ready.includes(condition));
    return ready;
  };
  const rest: Relation[] = [];
  for (const part of parts) rest.push(await steps.filter(part, takeWithin(part)));
  let joined = rest.shift() as Relation;
  while (rest.length > 0) {
    const tied = rest.findIndex((part) =>
      waiting.some((condition) => keyPair(condition, joined, part)),
    );
    const [next] = rest.splice(Math.max(0, tied), 1);
    joined = await join(
      steps,
      'INNER',
      joined,
      next,
      takeWithin({ columns: [...joined.columns, ...next.columns] }),
    );
  }
  return steps.filter(joined, [
    ...waiting,
    ...conditions.filter((condition) => !steps.isMovable(condition)),
  ]);
}

type Pair = [ScopeColumn, ScopeColumn];

function sharedColumns(from: Join, left: ScopeColumn[], right: ScopeColumn[]): Pair[] {
  const named = (side: ScopeColumn[], name: string): ScopeColumn[] =>
    side.filter((each) => !each.isMerged && sameName(each.name, name));
  const names =
    from.ref_type === 'NATURAL'
      ? left
          .filter(({ name, isMerged }) => !isMerged && named(right, name).length > 0)
          .map(({ name }) => name)
      : from.using_columns;
  return names.map((name) => {
    const [a, b] = [named(left, name), named(right, name)];
    if (a.length !== 1 || b.length !== 1) throw new Unsupported('a name in USING is ambiguous');
    return [a[0], b[0]];
  });
}

function merged(
  visible: ScopeColumn[],
  pairs: Pair[],
  columnOf: (pair: Pair) => string,
): ScopeColumn[] {
  return visible.flatMap((each) => {
    const pair = pairs.find((both) => both.includes(each));
    if (!pair) return [each];
    const shared =
      pair[0] === each ? [{ table: undefined, name: each.name, column: columnOf(pair) }] : [];
    return [...shared, { ...each, isMerged: true }];
  });
}

function keyPair(condition: Expression, left: Relation, right: Relation): Expression[] | undefined {
  if (
    condition.class !== 'COMPARISON' ||
    !/^COMPARE_(EQUAL|NOT_DISTINCT_FROM)$/.test(condition.type)
  )
    return undefined;
  const isOf = (side: Expression, relation: Relation): boolean =>
    planColumnsIn(side).length > 0 && isWithin(side, relation);
  return [
    [condition.left, condition.right],
    [condition.right, condition.left],
  ].find(([a, b]) => isOf(a, left) && isOf(b, right));
}

async function join(
  steps: Steps,
  type: Join['join_type'],
  left: Relation,
  right: Relation,
  conditions: Expression[],
): Promise<Relation> {
  const both = { columns: [...left.columns, ...right.columns] };
  const condition = (await steps.sql.parser.textsOf(conditions)).join(' AND ') || 'true';
  await steps.typesOf(both, [condition]);
  const keys: RelationOf<'join'>['keys'] = [];
  for (const each of conditions) {
    const pair = steps.isMovable(each) && keyPair(each, left, right);
    if (!pair) continue;
    const texts = await steps.sql.parser.textsOf(pair);
    const common = await commonType(steps, both, texts);
    if (common) keys.push({ left: cast(texts[0], common), right: cast(texts[1], common) });
  }
  const columns = type === 'SEMI' || type === 'ANTI' ? left.columns : both.columns;
  return { kind: 'join', type, left, right, condition, keys, columns };
}

/** The type that two keys are compared in. Values of different types would hash apart. */
async function commonType(
  steps: Steps,
  input: { columns: Column[] },
  texts: string[],
): Promise<Type | undefined> {
  const [a, b] = await steps.typesOf(input, texts);
  if (sameType(a, b)) return a;
  if (a === 'VARCHAR' || b === 'VARCHAR') {
    const other = a === 'VARCHAR' ? b : a;
    return typeof other === 'string' && !/^(ENUM|JSON)/.test(other) ? other : undefined;
  }
  try {
    return (await steps.typesOf(input, [`coalesce(${texts.join(', ')})`]))[0];
  } catch (error) {
    if (error instanceof SqlError) return undefined;
    throw error;
  }
}
