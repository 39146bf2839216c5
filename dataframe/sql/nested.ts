import { literal } from './quoting.ts';
import type { Type } from './types.ts';

export interface Changes {
  /** SQL for a value that holds no others. */
  scalar?(sql: string, type: string): string;
  fieldName?(name: string): string;
}

/** SQL for a value with changes made at every depth. It is the same SQL if none applies. */
export function changedWithin(sql: string, type: Type, changes: Changes): string {
  const { scalar = (same) => same, fieldName = (same) => same } = changes;
  if (typeof type === 'string') {
    // An array of a fixed size is known only by its name, such as `DOUBLE[2]`.
    const list = /^(.*)\[\d*\]$/s.exec(type)?.[1];
    return list === undefined ? scalar(sql, type) : changedWithin(sql, { list }, changes);
  }
  if ('list' in type) {
    const item = changedWithin('item', type.list, changes);
    return item === 'item' ? sql : `list_transform(${sql}, lambda item: ${item})`;
  }
  if ('key' in type) {
    const values = `map_values(${sql})`;
    const changed = changedWithin(values, { list: type.value }, changes);
    return changed === values ? sql : `map(map_keys(${sql}), ${changed})`;
  }
  const fields = type.fields.map(({ name, type }) => {
    const before = `(${sql})[${literal(name)}]`;
    const after = changedWithin(before, type, changes);
    return {
      text: `${literal(fieldName(name))}: ${after}`,
      isSame: after === before && fieldName(name) === name,
    };
  });
  if (fields.every(({ isSame }) => isSame)) return sql;
  return `CASE WHEN ${sql} IS NOT NULL THEN {${fields.map(({ text }) => text)}} END`;
}
