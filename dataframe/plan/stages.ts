// The engine's nodes for a plan. Steps pile up as one SQL text until rows have to move.

import { counted } from '../../base/units.ts';
import type { PhysicalPlan, PlanBuilder } from '../../mapreduce/plan/builder.ts';
import type { ChunkRef } from '../../protocol/storage.ts';
import { quoted } from '../sql/quoting.ts';
import { type Column, selectList } from '../sql/types.ts';
import { type Origin, type Output, type Read, tableNode } from '../work.ts';
import type { Names } from './relation.ts';

/** A query that each task of a stage will run on its own partition. */
export interface Fragment {
  sql: string;
  /** Those of its columns that are wanted. */
  columns: Column[];
  reads: Read[];
  inputs: PhysicalPlan[];
  partitions: number;
  chunks: ChunkRef[][];
  /** A guess at its size. */
  bytes: number;
  /** How deeply its SQL is nested. */
  depth: number;
  /** What it does, for `explain`. */
  notes: string[];
}

/** A fragment's rows, written in buckets for other tasks to fetch. */
export interface Shuffled {
  exchange: PhysicalPlan;
  buckets: number;
  columns: Column[];
  stage: number;
}

export function listOf(columns: Column[]): string {
  return selectList(columns.map(({ name }) => quoted(name)));
}

/** What several fragments need, for one query over them all. They must have as many partitions. */
export function together(fragments: Fragment[]): Omit<Fragment, 'sql' | 'columns'> {
  const partitions = Math.max(1, ...fragments.map((each) => each.partitions));
  return {
    partitions,
    reads: fragments.flatMap((each) => each.reads),
    inputs: fragments.flatMap((each) => each.inputs),
    chunks: fragments.reduce<ChunkRef[][]>(
      (all, { chunks }) =>
        all.length === 0 ? chunks : all.map((each, at) => each.concat(chunks[at] ?? [])),
      [],
    ),
    bytes: fragments.reduce((total, { bytes }) => total + bytes, 0),
    depth: 1 + Math.max(0, ...fragments.map(({ depth }) => depth)),
    notes: fragments.flatMap((each) => each.notes),
  };
}

export class Stages {
  /** The plan so far, in words. */
  readonly lines: string[] = [];
  readonly #builder: PlanBuilder;
  readonly #names: Names;
  #count = 0;

  constructor(builder: PlanBuilder, names: Names) {
    this.#builder = builder;
    this.#names = names;
  }

  /** The node that runs a fragment. `last` says what becomes of its rows. */
  finish(fragment: Fragment, output: Output, last: string): PhysicalPlan {
    const { partitions, chunks, notes } = fragment;
    const place = chunks.some((each) => each.length > 0) ? ', where the chunks are' : '';
    this.lines.push(
      `Stage ${++this.#count}: ${counted(partitions, 'task')}${place}`,
      ...[...notes, last].map((note) => `  ${note}`),
    );
    return this.node(fragment, output);
  }

  node(
    { sql, columns, reads, inputs, partitions, chunks }: Fragment,
    output: Output,
  ): PhysicalPlan {
    return this.#builder.add(
      tableNode({ do: 'query', sql, columns, reads, output }, chunks),
      inputs,
      partitions,
    );
  }

  shuffle(fragment: Fragment, buckets: number, bucket: string, note: string): Shuffled {
    const batches = this.finish(
      fragment,
      { as: 'batches', bucket: buckets === 1 ? '0' : bucket },
      note,
    );
    const exchange = this.#builder.add(
      { kind: 'exchange', buckets, route: 'hash', order: 'none' },
      [batches],
    );
    return { exchange, buckets, columns: fragment.columns, stage: this.#count };
  }

  /** Each partition gets an equal share of the buckets. */
  gather({ exchange, columns, stage }: Shuffled, partitions: number, bytes: number): Fragment {
    const input = this.#builder.add({ kind: 'gather', as: 'values' }, [exchange], partitions);
    return this.#reading(
      { kind: 'batches', input: input.node.id },
      input,
      columns,
      bytes,
      `read stage ${stage}`,
    );
  }

  /** Each task that it is put together with gets all the rows. */
  broadcast({ exchange, columns, stage }: Shuffled, bytes: number): Fragment {
    const origin = { kind: 'broadcast', input: exchange.node.id } as const;
    return {
      ...this.#reading(
        origin,
        exchange,
        columns,
        bytes,
        `read all of stage ${stage}, as a broadcast`,
      ),
      partitions: 1,
    };
  }

  /** The partitions of fragments with the same columns, one after another. */
  concatenate(fragments: Fragment[]): Fragment {
    const inputs = fragments.map((fragment) => this.node(fragment, { as: 'batches' }));
    const input = this.#builder.union(inputs);
    const { bytes, notes } = together(fragments);
    const origin = { kind: 'batches', input: input.node.id } as const;
    return { ...this.#reading(origin, input, fragments[0].columns, bytes, ''), notes };
  }

  #reading(
    origin: Origin,
    input: PhysicalPlan,
    columns: Column[],
    bytes: number,
    note: string,
  ): Fragment {
    const name = this.#names.next('rows');
    const { partitions } = input.node;
    const reads = [{ name, columns, origin }];
    return {
      sql: `FROM ${quoted(name)}`,
      columns,
      reads,
      inputs: [input],
      partitions,
      chunks: [],
      bytes,
      depth: 0,
      notes: [note],
    };
  }
}
