import { seededRandom } from '../../mapreduce/plan/random.ts';

/** A query over the tables a, b and c. Each part of it has the columns id, k, s, v and d. */
export function randomQuery(seed: number) {
  const random = seededRandom(seed, 0);
  const below = (count: number) => Math.floor(random() * count);
  const one = <Item>(...items: Item[]) => items[below(items.length)];
  const maybe = (text: string, share = 0.5) => (random() < share ? text : '');

  const condition = (t = '') =>
    one(
      `${t}k ${one('<', '>', '=', '<>', '>=')} ${below(12)}`,
      `${t}id ${one('<', '>')} ${one(10, 30, 2100, 4200)}`,
      `${t}s ${one('=', '<>', '>')} 'x'`,
      `${t}${one('k', 's', 'v')} IS ${maybe('NOT ')}NULL`,
      `${t}v BETWEEN 1 AND ${below(20)}`,
      `${t}d < DATE '2024-01-0${2 + below(7)}'`,
      `(${t}k IN (1, 2, 3) OR ${t}v > 12)`,
      `coalesce(${t}v, 0) < 3`,
      `${t}k ${maybe('NOT ')}IN (SELECT k FROM c WHERE id < ${below(6)})`,
    );
  const where = (t?: string) => maybe(`WHERE ${condition(t)}${maybe(` AND ${condition(t)}`, 0.3)}`);

  function table(depth: number): string {
    if (depth === 0 || random() < 0.25)
      return one('b', 'c', `(FROM a WHERE id % 60 = ${below(3)})`);
    return `(${query(depth - 1)})`;
  }

  function query(depth: number): string {
    const from = () => table(depth);
    const kinds = [
      () =>
        `SELECT id + 1 AS id, ${one('k', 'k + 1', 'CAST(k AS INTEGER)')} AS k, ${one('s', 'upper(s)')} AS s, v, d FROM ${from()} ${where()}`,
      () => {
        const keys = one(['k'], ['s'], ['k', 's'], ['d'], []);
        const item = (name: string) =>
          keys.includes(name) ? name : `${one('min', 'max')}(${name}) AS ${name}`;
        const count = one(
          'count(*)',
          'count(v)',
          'count(DISTINCT s)',
          'count(*) FILTER (v > 2)',
          'sum(id)',
        );
        const value = one(
          'sum(v)',
          'max(v)',
          'sum(DISTINCT v)',
          'quantile_disc(v, 0.5)',
          'round(avg(v) * 64 + 0.01234) / 64',
        );
        const grouping =
          keys.length > 0 ? `GROUP BY ${one(keys.join(), 'ALL', `ROLLUP (${keys})`)}` : '';
        return `SELECT ${count} AS id, ${item('k')}, ${item('s')}, ${value} AS v, ${item('d')} FROM ${one(from(), 'a')} ${where()} ${grouping} ${maybe('HAVING count(*) > 1', 0.3)}`;
      },
      () => {
        const how = one('', 'LEFT', 'RIGHT', 'FULL', 'SEMI', 'ANTI');
        const on = one(
          'l.k = r.k',
          'r.d = l.d AND l.s = r.s',
          'l.id = r.v',
          'l.k IS NOT DISTINCT FROM r.k AND l.id < r.id',
          'l.id + 45 < r.id',
        );
        const r = /SEMI|ANTI/.test(how) ? 'l' : 'r';
        return `SELECT coalesce(l.id, ${r}.id) AS id, ${one('l', r)}.k, ${r}.s, l.v, ${r}.d FROM ${from()} l ${how} JOIN ${from()} r ON ${on} ${where(one('l.', `${r}.`))}`;
      },
      () =>
        `SELECT l.id, k, r.s, r.v, l.d FROM ${from()} l ${one('', 'LEFT', 'RIGHT', 'FULL')} JOIN ${from()} r USING (k) ${maybe('WHERE k < 4')}`,
      () =>
        `SELECT l.id, r.k, l.s, r.v, r.d FROM a l, ${from()} r WHERE l.id = r.id AND ${condition('l.')}`,
      () => `SELECT DISTINCT id % 3 AS id, k, s, sign(v) AS v, d FROM ${from()}`,
      () => `FROM ${from()} ${one('UNION ALL', 'UNION', 'EXCEPT')} FROM ${from()}`,
      () =>
        `FROM ${one(from(), 'a')} ORDER BY ${one('v DESC', 's NULLS FIRST')}, 1, 2, 3, 4, 5 LIMIT ${below(30)} ${maybe('OFFSET 3')}`,
      () =>
        `SELECT rank() OVER (${one('PARTITION BY s', '')} ORDER BY v) AS id, k, s, v, d FROM ${from()}`,
    ];
    return one(...kinds)();
  }

  const isOrdered = random() < 0.4;
  const order = isOrdered
    ? ` ORDER BY ${one('k DESC', 's', 'd NULLS FIRST', 'v')}, 1, 2, 3, 4, 5`
    : '';
  return { sql: `FROM (${query(below(3))})${order}`, isOrdered };
}
