import { type Expression, renameColumns } from '../sql/syntax.ts';
import { isWithin, planColumnsIn, type Relation } from './relation.ts';

/** Hands a filter to the scans below. Returns whether they now do all of its work. */
export function pushDown(relation: Relation, filter: Expression): boolean {
  const via = (input: Relation, sourceOf: (at: number) => string | undefined): boolean => {
    const sources = new Map(relation.columns.map(({ name }, at) => [name, sourceOf(at)]));
    if (!planColumnsIn(filter).every((name) => sources.get(name))) return false;
    return pushDown(
      input,
      renameColumns(filter, (name) => sources.get(name) ?? name),
    );
  };
  switch (relation.kind) {
    case 'scan':
      relation.filters.push(filter);
      return true;
    case 'select':
      return relation.isRowWise && via(relation.input, (at) => relation.columns[at].copyOf);
    case 'repartition':
      return pushDown(relation.input, filter);
    case 'order':
      return (
        relation.limit === undefined && relation.offset === 0 && pushDown(relation.input, filter)
      );
    case 'union':
      return relation.inputs
        .map((input) => via(input, (at) => input.columns[at].name))
        .every(Boolean);
    case 'join': {
      // Not into a side that is padded with nulls: there it would turn rows into nulls, not drop them.
      const { type, left, right } = relation;
      if (isWithin(filter, left))
        return type !== 'RIGHT' && type !== 'FULL' && pushDown(left, filter);
      return (
        isWithin(filter, right) && (type === 'INNER' || type === 'RIGHT') && pushDown(right, filter)
      );
    }
    case 'remainder':
      return false;
  }
}
