// Cutting a sort into ranges of about equal size. DuckDB turns each row's keys into bytes that sort
// as they do, so the driver compares samples without knowing their types.
import { literal, quoted } from '../sql/quoting.ts';
import { sqlOf } from '../sql/types.ts';
import type { SortKey } from './relation.ts';
import type { Fragment } from './stages.ts';

const SAMPLES_PER_BUCKET = 120;

/** A partition's number of rows, and some of its keys in hexadecimal. */
export type Sample = [rows: number, keys: string[] | null];

/** DuckDB compares values that hold these in another order than that of their bytes. */
const NOT_BYTE_ORDERED = /INTERVAL|TIME WITH TIME ZONE|VARIANT/;

export function canCutIntoRanges(keys: SortKey[]): boolean {
  return keys.every(({ type }) => type === 'INTERVAL' || !NOT_BYTE_ORDERED.test(sqlOf(type)));
}

function sortKeyOf(keys: SortKey[]): string {
  const terms = keys.map(({ column, type, direction }) => {
    // As they are stored, 1 day would come after 75 hours.
    const value = type === 'INTERVAL' ? `normalized_interval(${quoted(column)})` : quoted(column);
    return `${value}, ${literal(direction)}`;
  });
  // With no text among them, keys that fit in eight bytes would come as a number.
  return `create_sort_key(${terms.join(', ')}, '', 'ASC NULLS LAST')`;
}

export function samplingOf(input: Fragment, keys: SortKey[], buckets: number): Fragment {
  const count = Math.ceil((SAMPLES_PER_BUCKET * buckets) / input.partitions);
  const drawn = `SELECT ${sortKeyOf(keys)} AS key, hash(row_number() OVER ()) AS lot FROM (${input.sql})`;
  return {
    ...input,
    sql: `SELECT count(*) AS rows, list_transform(arg_min(key, lot, ${count}), lambda each: hex(each)) AS keys FROM (${drawn})`,
    columns: [
      { name: 'rows', type: 'BIGINT' },
      { name: 'keys', type: { list: 'VARCHAR' } },
    ],
  };
}

/** SQL that gives each row's bucket, by a binary search of the bounds. */
export function bucketByRange(keys: SortKey[], samples: Sample[], buckets: number): string {
  const weighted = samples
    .flatMap(([rows, drawn]) =>
      (drawn ?? []).map((key, _, { length }) => ({ key, weight: rows / length })),
    )
    .sort((a, b) => Number(a.key > b.key) - Number(a.key < b.key));
  const share = samples.reduce((total, [rows]) => total + rows, 0) / buckets;
  const bounds: string[] = [];
  let passed = 0;
  for (const { key, weight } of weighted) {
    passed += weight;
    if (passed >= share * (bounds.length + 1) && bounds.length < buckets - 1) bounds.push(key);
  }
  const search = (low: number, high: number): string => {
    if (low === high) return String(low);
    const middle = (low + high) >>> 1;
    return `if(key <= from_hex(${literal(bounds[middle])}), ${search(low, middle)}, ${search(middle + 1, high)})`;
  };
  // The lambda names the key, which would otherwise be made again at each level.
  return `list_transform([${sortKeyOf(keys)}], lambda key: ${search(0, bounds.length)})[1]`;
}
