// From a plan to stages. Wanted columns go down the tree and fragments come back up. Where a choice
// depends on a size, the stage before it is run and measured.
import type { PhysicalPlan } from '../../mapreduce/plan/builder.ts';
import { partitionsFor } from '../../mapreduce/plan/fitting.ts';
import type { BuildTools, LogicalPlan } from '../../mapreduce/rdd/planning/logical-plan.ts';
import { MiB } from '../../protocol/limits.ts';
import type { Parser } from '../sql/parser.ts';
import { quoted } from '../sql/quoting.ts';
import { columnsIn, has, renameColumns } from '../sql/syntax.ts';
import { cast, selectList, withTables } from '../sql/types.ts';
import { bucketByRange, canCutIntoRanges, type Sample, samplingOf } from './ranges.ts';
import { Names, namesIn, namesOf, type Relation, type RelationOf } from './relation.ts';
import { type Fragment, listOf, type Shuffled, Stages, together } from './stages.ts';

const MAX_BUCKETS = 1024;
/** As Parquet. Every task of the join holds it in a hash table. */
const MAX_BROADCAST_BYTES = 32 * MiB;
/** Filters seldom make a table this many times smaller, so a larger one is not run to find out. */
const MAX_FILTER_REDUCTION = 20;
/** DuckDB works through nested queries by recursion, so a longer chain is cut. */
const MAX_DEPTH = 50;
/** A sort holds its rows unpacked, with their keys beside them. */
const SORT_EXPANSION = 4;
const GUESSED_ROW_BYTES = 100;

export interface Engine extends BuildTools {
  parser: Parser;
  slots: number;
  build(plan: LogicalPlan): Promise<PhysicalPlan>;
  /** Gives nothing when a plan is only being described. */
  collect(last: PhysicalPlan): Promise<unknown[] | undefined>;
}

/** What a step becomes. `lower` then says which of its columns are wanted. */
type Lowered = Omit<Fragment, 'columns'>;

export class Lowering {
  readonly stages: Stages;
  readonly #engine: Engine;
  readonly #names = new Names();

  constructor(engine: Engine) {
    this.#engine = engine;
    this.stages = new Stages(engine.builder, this.#names);
  }

  async lower(relation: Relation, wanted: Iterable<string> = namesOf(relation)): Promise<Fragment> {
    const names = new Set(wanted);
    const columns = relation.columns
      .filter(({ name }) => names.has(name))
      .map(({ name, type }) => ({ name, type }));
    const fragment = { ...(await this.#step(relation, namesOf({ columns }))), columns };
    return fragment.depth > MAX_DEPTH ? this.stages.concatenate([fragment]) : fragment;
  }

  /** All its rows in one partition, in the order of the partitions that it has now. */
  inOneTask(fragment: Fragment): Fragment {
    if (fragment.partitions === 1) return fragment;
    const shuffled = this.stages.shuffle(fragment, 1, '', 'send to one task');
    return this.stages.gather(shuffled, 1, fragment.bytes);
  }

  async #step(relation: Relation, wanted: string[]): Promise<Lowered> {
    switch (relation.kind) {
      case 'scan':
        return this.#scan(relation, wanted);
      case 'select':
        return this.#select(relation, wanted);
      case 'repartition': {
        const input = await this.lower(relation.input, [...wanted, ...relation.keys]);
        if (relation.keys.length === 0 || input.partitions === 1) return this.inOneTask(input);
        return (await this.#shuffleByKeys([input], [relation.keys.map(quoted)]))[0];
      }
      case 'join':
        return this.#join(relation, wanted);
      case 'union':
        return this.#union(relation, wanted);
      case 'order':
        return this.#order(relation, wanted);
      case 'remainder':
        return this.#remainder(relation);
    }
  }

  async #scan(
    { source, columns, filters }: RelationOf<'scan'>,
    wanted: string[],
  ): Promise<Lowered> {
    const { parser, build } = this.#engine;
    const used = new Set([...wanted, ...columnsIn(filters)]);
    const own = new Map(
      columns.flatMap(({ name }, at) =>
        used.has(name) ? [[name, source.columns[at]] as const] : [],
      ),
    );
    const {
      origin,
      input,
      chunks = [],
      note,
      ...size
    } = await source.scan({
      columns: [...own.values()],
      // Under its own name, a column could be taken for a lambda's parameter.
      filters: filters
        .filter((filter) => !has(filter, 'LAMBDA'))
        .map((filter) => renameColumns(filter, (name) => own.get(name)?.name ?? name)),
      build,
    });
    const name = this.#names.next('rows');
    const items = [...own].map(([alias, column]) => `${quoted(column.name)} AS ${quoted(alias)}`);
    const condition = (await parser.textsOf(filters)).join(' AND ');
    return {
      ...size,
      sql: `FROM (SELECT ${selectList(items)} FROM ${quoted(name)}) WHERE ${condition || 'true'}`,
      reads: [{ name, columns: [...own.values()], origin }],
      inputs: input ? [input] : [],
      chunks,
      depth: 1,
      notes: condition ? [note, `filter ${condition}`] : [note],
    };
  }

  async #select(select: RelationOf<'select'>, wanted: string[]): Promise<Lowered> {
    const { clauses, keepsAll, note } = select;
    const items = select.columns.filter(({ name }) => keepsAll || wanted.includes(name));
    const used = namesIn(clauses, ...items.map(({ sql }) => sql));
    const input = await this.lower(select.input, used);
    const subqueries: [string, Fragment][] = [];
    for (const [name, relation] of select.subqueries) {
      if (!used.includes(name)) continue;
      const side = await this.lower(relation);
      const areBothOneTask = side.partitions + input.partitions === 2;
      if (areBothOneTask) subqueries.push([name, side]);
      else subqueries.push([name, this.stages.broadcast(this.#shuffleToOne(side), side.bytes)]);
    }
    const list = selectList(items.map(({ name, sql }) => `${sql} AS ${quoted(name)}`));
    const sql = `SELECT ${list} FROM (${input.sql}) ${clauses}`;
    const tables = subqueries.map(([name, side]): [string, string] => [
      name,
      `SELECT ${listOf(side.columns)} FROM (${side.sql})`,
    ]);
    const all = together([input, ...subqueries.map(([, side]) => side)]);
    const computed = items.filter(({ copyOf }) => !copyOf).map((item) => item.sql);
    const what = note ?? (computed.length > 0 ? `compute ${computed.join(', ')}` : undefined);
    return {
      ...all,
      sql: tables.length > 0 ? withTables(tables, sql) : sql,
      notes: what ? [...all.notes, what] : all.notes,
    };
  }

  async #join(join: RelationOf<'join'>, wanted: string[]): Promise<Lowered> {
    const used = [...wanted, ...namesIn(join.condition)];
    const { sides, how } = await this.#distributeJoin(join, [
      await this.lower(join.left, used),
      await this.lower(join.right, used),
    ]);
    const [left, right] = sides.map(
      ({ sql, columns }) => `(SELECT ${listOf(columns)} FROM (${sql}))`,
    );
    const all = together(sides);
    const list = selectList(wanted.map(quoted));
    const note = `${how}${join.type.toLowerCase()} join on ${join.condition}`;
    return {
      ...all,
      sql: `SELECT ${list} FROM ${left} ${join.type} JOIN ${right} ON ${join.condition}`,
      notes: [...all.notes, note],
    };
  }

  async #distributeJoin(
    { type, keys }: RelationOf<'join'>,
    sides: Fragment[],
  ): Promise<{ sides: Fragment[]; how: string }> {
    if (sides.every(({ partitions }) => partitions === 1)) return { sides, how: '' };
    // A side whose unmatched rows are kept cannot be copied, as no one task knows which they are.
    const copiable = [/INNER|RIGHT/.test(type), /INNER|LEFT|SEMI|ANTI/.test(type)];
    const [small] = sides.filter((_, at) => copiable[at]).sort((a, b) => a.bytes - b.bytes);
    if (small) {
      const large = sides[1 - sides.indexOf(small)];
      const limit =
        keys.length === 0
          ? Infinity
          : Math.min(MAX_BROADCAST_BYTES, large.bytes / large.partitions);
      if (small.bytes <= limit * MAX_FILTER_REDUCTION) {
        const whole = this.#shuffleToOne(small);
        const bytes =
          small.bytes <= limit ? small.bytes : await this.#engine.measure([whole.exchange]);
        if ((bytes ?? 0) <= limit) {
          const copy = this.stages.broadcast(whole, bytes ?? limit);
          const how =
            bytes === undefined
              ? `if stage ${whole.stage} proves small a broadcast, else a shuffled `
              : 'broadcast ';
          return { sides: sides.map((side) => (side === small ? copy : side)), how };
        }
      }
    }
    if (keys.length === 0) return { sides: sides.map((side) => this.inOneTask(side)), how: '' };
    const keysOfSides = [keys.map(({ left }) => left), keys.map(({ right }) => right)];
    return { sides: await this.#shuffleByKeys(sides, keysOfSides), how: 'shuffled ' };
  }

  async #union({ inputs, columns }: RelationOf<'union'>, wanted: string[]): Promise<Fragment> {
    const kept = columns.filter(({ name }) => wanted.includes(name));
    const fragments: Fragment[] = [];
    for (const input of inputs) {
      const names = kept.map((column) => input.columns[columns.indexOf(column)].name);
      const fragment = await this.lower(input, names);
      const list = selectList(
        names.map((name, at) => `${quoted(name)} AS ${quoted(kept[at].name)}`),
      );
      fragments.push({ ...fragment, sql: `SELECT ${list} FROM (${fragment.sql})`, columns: kept });
    }
    const all = this.stages.concatenate(fragments);
    return {
      ...all,
      notes: [...all.notes, `union of these ${inputs.length}, each in tasks of its own`],
    };
  }

  async #order(
    { keys, limit, offset, ...order }: RelationOf<'order'>,
    wanted: string[],
  ): Promise<Fragment> {
    const terms = keys.map(({ column, direction }) => `${quoted(column)} ${direction}`).join(', ');
    const apply = (fragment: Fragment, bounds: string): Fragment => {
      const clauses = `${terms && `ORDER BY ${terms} `}${bounds}`.trim();
      const bytes = Math.min(fragment.bytes, ((limit ?? Infinity) + offset) * GUESSED_ROW_BYTES);
      return {
        ...fragment,
        sql: `FROM (${fragment.sql}) ${clauses}`,
        bytes,
        depth: fragment.depth + 1,
        notes: [...fragment.notes, clauses],
      };
    };
    let input = await this.lower(order.input, [...wanted, ...keys.map(({ column }) => column)]);
    if (limit !== undefined || offset > 0) {
      if (limit !== undefined && input.partitions > 1)
        input = apply(input, `LIMIT ${limit + offset}`);
      return apply(
        this.inOneTask(input),
        `LIMIT ${limit ?? 'ALL'}${offset > 0 ? ` OFFSET ${offset}` : ''}`,
      );
    }
    const buckets =
      input.partitions === 1 || !canCutIntoRanges(keys)
        ? 1
        : partitionsFor(input.bytes * SORT_EXPANSION, MAX_BUCKETS, this.#engine.slots);
    if (buckets === 1) return apply(this.inOneTask(input), '');
    const sampling = this.stages.finish(
      samplingOf(input, keys, buckets),
      { as: 'arrays' },
      'sample the keys',
    );
    const samples = (await this.#engine.collect(sampling)) as Sample[] | undefined;
    const bucket = bucketByRange(keys, samples ?? [], buckets);
    const shuffled = this.stages.shuffle(input, buckets, bucket, 'shuffle by ranges of the keys');
    return apply(this.stages.gather(shuffled, buckets, input.bytes), '');
  }

  async #remainder({ sql, tables, columns }: RelationOf<'remainder'>): Promise<Lowered> {
    const inputs: Fragment[] = [];
    const definitions: [string, string][] = [];
    for (const table of tables) {
      const names = namesOf(table.relation);
      const used = names.filter((_, at) => table.columns[at].isUsed);
      const input = this.inOneTask(await this.lower(table.relation, used));
      const items = table.columns.map(
        ({ name, type, isUsed }, at) =>
          `${isUsed ? quoted(names[at]) : cast('NULL', type)} AS ${quoted(name)}`,
      );
      inputs.push(input);
      definitions.push([table.name, `SELECT ${items.join(', ')} FROM (${input.sql})`]);
    }
    const all = together(inputs);
    const aliases = columns.map(({ name }) => quoted(name)).join(', ');
    return {
      ...all,
      sql: `FROM (${withTables(definitions, sql)}) AS "#"(${aliases})`,
      notes: [...all.notes, `the rest in one task: ${sql}`],
    };
  }

  #shuffleToOne(fragment: Fragment): Shuffled {
    return this.stages.shuffle(fragment, 1, '', 'keep for a broadcast');
  }

  /** Shuffles fragments so that equal keys of all of them meet, in as many partitions as their size calls for. */
  async #shuffleByKeys(fragments: Fragment[], keys: string[][]): Promise<Fragment[]> {
    const { slots, measure } = this.#engine;
    const guess = together(fragments).bytes;
    const buckets = Math.max(2, partitionsFor(guess, MAX_BUCKETS, slots));
    const shuffles = fragments.map((fragment, at) =>
      this.stages.shuffle(
        fragment,
        buckets,
        `hash(${keys[at].join(', ')}) % ${buckets}`,
        `shuffle by ${keys[at].join(', ')}`,
      ),
    );
    const bytes = (await measure(shuffles.map(({ exchange }) => exchange))) ?? guess;
    const partitions = partitionsFor(bytes, buckets, slots);
    return shuffles.map((shuffled) =>
      this.stages.gather(shuffled, partitions, bytes / shuffles.length),
    );
  }
}
