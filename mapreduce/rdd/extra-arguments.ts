// JavaScript drops an argument that a function does not declare, and the answer is then to another question.
import { isAsyncFunction } from 'node:util/types';
import { counted } from '../../base/units.ts';
import { describe } from '../records/describe.ts';
import { invalid } from './checks.ts';

type Method = (...args: unknown[]) => unknown;

/** What was probably meant. */
const REMEDIES = new Map([
  ['reduce', 'To start from a value, use fold(zero, fn)'],
  ['union', 'Write a.union(b).union(c), or sc.union([a, b, c])'],
  ['range', 'It is range(end, partitions), or range({ start, end, step }, partitions)'],
  ['coalesce', 'To shuffle, use repartition(n)'],
  ['count', 'To count some of the records, use filter(fn).count()'],
  ['first', 'For several records, use take(count)'],
  ['distinct', 'To compare some columns alone, select them first, or use groupBy'],
  ['where', 'For parameters, use sc.sql(query, parameters)'],
  ['toDF', "Put the names in one array, as in toDF(['word', 'count'])"],
  ['parallelize', 'Put the items in one array'],
]);

/** Makes each method refuse more arguments than its `length`, so none may have a default value. */
export function refuseExtraArguments(prototype: object, exempt: string[] = []): void {
  for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(prototype))) {
    if (typeof value !== 'function' || name === 'constructor' || exempt.includes(name)) continue;
    const method: Method = value;
    Reflect.set(prototype, name, function (this: unknown, ...args: unknown[]): unknown {
      const extra = args.slice(method.length).find((arg) => arg !== undefined);
      if (extra === undefined || isFromArrayMethod(args)) return method.apply(this, args);
      const most = method.length > 0 ? `at most ${counted(method.length, 'argument')}` : 'nothing';
      const error = invalid(
        `${name} takes ${most}, and would ignore ${describe(extra)}. ${REMEDIES.get(name) ?? 'Leave it out'}`,
      );
      if (isAsyncFunction(method)) return Promise.reject(error);
      throw error;
    });
  }
}

/** As in `tables.map(sc.broadcast, sc)`, where the index and the array are not the user's doing. */
function isFromArrayMethod([item, index, array]: unknown[]): boolean {
  return Array.isArray(array) && typeof index === 'number' && Object.is(array[index], item);
}
