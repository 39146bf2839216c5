// A plan is a flat list of these nodes, whichever API it came from. Each node is a partitioned
// dataset, and says how one partition follows from partitions of its inputs.
import type { BlobId } from '../../protocol/jobs.ts';
import type { RemoteTarget } from '../../protocol/scheduler-calls.ts';
import type { ChunkRef } from '../../protocol/storage.ts';
import type { InputFile, Split } from '../input/splits.ts';
import type { ShippedPackage } from '../packages/archive.ts';
import type { KeyOrder } from '../shuffle/collectors.ts';
import type { Role, StreamingJob } from '../streaming/job.ts';
import { rangeAt } from './ranges.ts';

export type PlanNodeId = number;

/** A function or other value of the user's: one that was shipped, or a member of a job's file. */
export type ValueRef = number | 'map' | 'combine' | 'reduce';

/** Record-by-record steps, which are compiled together into one loop. */
export type StepKind =
  | 'map'
  | 'filter'
  | 'flatMap'
  | 'mapValues'
  | 'flatMapValues'
  | 'keyBy'
  | 'keys'
  | 'values'
  /** Only checks that each record is a pair. */
  | 'pairs'
  /** A record becomes its own key, with no value. */
  | 'asKey'
  /** A pair becomes the value under its own key. */
  | 'keyedPair'
  /** A pair becomes the value under what a function makes of its key. */
  | 'keyedPairBy'
  /** A job's `map`, which emits pairs. */
  | 'emit';

/** A function that must be associative. With `check`, it is tried out and named thus if it is not. */
export interface Merger {
  fn: ValueRef;
  check?: string;
}

/** How the values of one key become one. With no `add`, only the key is kept. */
export interface Combining {
  zero?: ValueRef;
  create?: ValueRef;
  add?: Merger;
}

export type Source =
  | {
      kind: 'text';
      files: InputFile[];
      splits: Split[];
      encoding?: string;
      raw?: boolean;
      whole: boolean;
      withPath?: boolean;
      /** Records end at this text, and not at line breaks. */
      delimiter?: string;
    }
  | { kind: 'binary'; files: InputFile[]; splits: Split[] }
  /** One partition for each file. A checkpoint's may hold instances of the application's classes. */
  | { kind: 'objects'; files: InputFile[]; classes: boolean }
  | { kind: 'slices'; blobs: BlobId[] }
  /** `start + index * step`, for each index below `end`. */
  | { kind: 'range'; end: number; start?: number; step?: number };

export type Narrow =
  | { kind: 'step'; step: StepKind; fn?: ValueRef }
  | { kind: 'mapPartitions'; fn: ValueRef; withIndex: boolean }
  | { kind: 'mapAsync'; fn: ValueRef; concurrency: number }
  /** Calls a function for its effects, on each record or on the whole partition, and waits for it. */
  | { kind: 'foreach'; fn: ValueRef; whole: boolean; concurrency?: number }
  | { kind: 'glom' }
  /** Keeps the records whose random draw falls from `from` to `to`. */
  | { kind: 'sample'; seed: number; from: number; to: number }
  | { kind: 'resample'; seed: number; mean: number }
  /** Each fraction is under its key's `keyText`. */
  | { kind: 'sampleByKey'; seed: number; withReplacement: boolean; fractions: [string, number][] }
  /** Its second input, if it has several partitions, gives the count of each. */
  | { kind: 'index' }
  | { kind: 'pipe'; command: string[]; env: [string, string][] }
  /** A step of the plan's Streaming job. With `once`, no attempt runs beside another just for speed. */
  | { kind: 'streaming'; role: Role; once: boolean }
  /** `starts` has the number of each input's first partition. */
  | { kind: 'union'; starts: number[] }
  | { kind: 'zip' }
  | { kind: 'regroup'; groups: number[][] }
  | { kind: 'cartesian'; rightPartitions: number };

/** Nodes that boil a partition down, so that little has to travel. */
export type Summary =
  | { kind: 'count' }
  | { kind: 'limit'; count: number }
  /** Gives one record, or none if there is neither a zero nor a record. */
  | { kind: 'fold'; zero?: ValueRef; add: Merger }
  /** With `skipsMissing`, null, undefined and NaN are left out. */
  | { kind: 'stats'; skipsMissing?: boolean }
  /** Gives one array of counts. The edges are numbers as text, since JSON has no Infinity. */
  | { kind: 'histogram'; edges: string[] }
  /** From pairs, the values of one key, which is given as its `keyText`. */
  | { kind: 'valuesOf'; key: string }
  /** From pairs, those with the least or greatest keys. */
  | { kind: 'extremes'; count: number; descending: boolean }
  /** Pairs of a random number and a record. */
  | { kind: 'shuffleKeys'; seed: number }
  /** From pairs, some keys, each with the number of records that it stands for. */
  | { kind: 'sampleKeys'; count: number }
  /** From such samples, one record: the keys that cut the whole into even buckets. */
  | { kind: 'bounds'; buckets: number; descending: boolean };

/** Sorts pairs into buckets, in a file. It ends a stage, unless it is `local`. */
export interface Exchange {
  kind: 'exchange';
  buckets: number;
  /**
   * `range` takes its bounds from a second input. `whole` ignores keys, and has one bucket. With
   * `given`, a record is a key, a value and a bucket.
   */
  route: 'hash' | 'mergeableHash' | 'range' | 'inTurn' | 'whole' | 'given';
  /** A function from a key to a whole number, which takes the place of its hash. */
  partitioner?: ValueRef;
  order: KeyOrder;
  combine?: Combining;
  /** Its input is already partitioned as needed, so each task sorts its own partition. */
  local?: boolean;
  probe?: boolean;
}

export type GatherMode =
  | { as: 'values' | 'pairs' | 'keys' | 'groups' | 'cogroups' | 'difference' | 'intersection' }
  | { as: 'combined'; merge: Merger }
  | { as: 'join'; keepLeft: boolean; keepRight: boolean }
  /** A job's `reduce`. */
  | { as: 'reduced'; fn: ValueRef };

/** Merges an equal share of the buckets of each of its inputs, which are exchanges. */
type Gather = { kind: 'gather'; fitted?: boolean } & GatherMode;

/** Work on a DataFrame, which only dataframe/ can read. `chunks` has those that each partition reads. */
interface TableWork {
  kind: 'table';
  work: unknown;
  chunks: ChunkRef[][];
}

export type Operation = TableWork | Source | Narrow | Summary | Exchange | Gather;

export type PlanNode<Kind extends Operation['kind'] = Operation['kind']> = Extract<
  Operation,
  { kind: Kind }
> & {
  id: PlanNodeId;
  inputs: PlanNodeId[];
  partitions: number;
  /** The user's operation that it came from, such as `map at top.ts:12`. */
  label: string;
  /** The cache that its partitions are kept in. */
  cache?: number;
};

/** What the last stage does with its records, unless that stage is an exchange. */
export type Sink =
  /** Keeps them for the driver. A task stops once it has more than `limitBytes`. */
  | { kind: 'result'; limitBytes?: number }
  /**
   * Writes a part of lines: one for each record, or for each pair its key, a tab and its value.
   * With `raw`, each character is a byte.
   */
  | { kind: 'text'; pairs: boolean; raw?: boolean; compress?: 'gzip' | 'deflate' }
  | { kind: 'objects'; classes: boolean }
  /** Each record is a part's name, the local file that holds it, and whether it is a stand-in. */
  | { kind: 'files' };

export interface Plan {
  /** Inputs come before the nodes that use them. */
  nodes: PlanNode[];
  sink?: Sink;
  /** Where the parts go, if that is another cluster. */
  remoteOutput?: RemoteTarget;
  /** Each with the numbers of the values that it holds, in order. */
  shipments: { blob: BlobId; values: number[] }[];
  /** The shipments of all the application's settings and `sc.setup` functions so far, in order. */
  setups?: BlobId[];
  /** The driver's, as a value for TZ. */
  timeZone?: string;
  /** The driver's arguments and variables, as JSON. Set if the user's code can tell where it runs. */
  environment?: BlobId;
  job?: {
    bundle: BlobId;
    packages?: ShippedPackage[];
    params: [string, string][];
    inputs: string[];
  };
  streaming?: StreamingJob;
}

export type PlanNodes = ReadonlyMap<PlanNodeId, PlanNode>;

export function nodesById({ nodes }: Pick<Plan, 'nodes'>): PlanNodes {
  return new Map(nodes.map((node) => [node.id, node]));
}

export function endsStage(node: PlanNode): boolean {
  return node.kind === 'exchange' && !node.local;
}

export function cacheKey(cache: number, partition: number): string {
  return `${cache}-${partition}`;
}

/** The partitions of its inputs that one partition of a node is made from. */
export function inputPartitions(node: PlanNode, partition: number): [PlanNodeId, number][] {
  const { inputs } = node;
  switch (node.kind) {
    case 'union': {
      const input = rangeAt(node.starts, partition);
      return [[inputs[input], partition - node.starts[input]]];
    }
    case 'regroup':
      return node.groups[partition].map((member) => [inputs[0], member]);
    case 'cartesian':
      return [
        [inputs[0], Math.floor(partition / node.rightPartitions)],
        [inputs[1], partition % node.rightPartitions],
      ];
    default:
      return inputs.map((input) => [input, partition]);
  }
}
