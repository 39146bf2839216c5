// What the filesystem's parts say to each other.

/** 32 hexadecimal digits, random and never reused. */
export type ChunkId = string;
export type NodeId = string;

export const CHUNK_ID = /^[0-9a-f]{32}$/;

/** Chunks fall into shards by their first two digits: a folder on a node, a map in the master. */
export const SHARDS = 256;

export function shardOf(id: ChunkId): number {
  return Number.parseInt(id.slice(0, 2), 16);
}

export interface ChunkRef {
  id: ChunkId;
  size: number;
}

export interface NodeAddress {
  id: NodeId;
  url: string;
}

/** Where to read a chunk, best replica first. */
export interface ChunkLocation {
  id: ChunkId;
  nodes: NodeAddress[];
  ticket: string;
  /** Set if the chunk that was asked for has been merged into this one: its size, and the part's start. */
  merged?: { size: number; offset: number };
}

/** Where to write a chunk: to the first node, which passes it on to the next. */
export interface Pipeline {
  id: ChunkId;
  nodes: NodeAddress[];
  ticket: string;
}

/** The reply to a chunk's write: the nodes that have synced it, and why any other has not. */
export interface WriteReceipt {
  stored: NodeId[];
  failed: { node: NodeId; reason: string; isFull?: boolean }[];
}

export interface FileStatus {
  path: string;
  type: 'file' | 'directory';
  size: number;
  replication: number;
  chunkSize: number;
  owner: string;
  group: string;
  mode: number;
  modifiedMs: number;
  /** Only if somebody has set it: reading a file does not. See `accessTimeOf`. */
  accessedMs: number | null;
}

/** What may be changed about a file or a folder. */
export type Attributes = Partial<
  Pick<FileStatus, 'mode' | 'owner' | 'group' | 'replication' | 'modifiedMs'> & {
    accessedMs: number;
  }
>;

/** Unless it was set, that of a file is when it was written, and a folder has none, as in HDFS. */
export function accessTimeOf({ type, modifiedMs, accessedMs }: Omit<FileStatus, 'path'>): number {
  return accessedMs ?? (type === 'file' ? modifiedMs : 0);
}

/** A file as it was when opened. Chunks never change, so this stays one consistent version. */
export interface OpenFile extends FileStatus {
  /** The same for as long as the file is only appended to. Its chunks may be merged meanwhile. */
  version: string;
  chunks: ChunkRef[];
}

/** What a file or a tree takes. A folder counts as a name itself, and `space` includes replicas. */
export interface Totals {
  names: number;
  bytes: number;
  space: number;
}

export interface Quotas {
  nameQuota: number | null;
  spaceQuota: number | null;
}

export type QuotaUsage = Totals & Quotas;

/** Something that was removed, overwritten or truncated, and can be restored. */
export interface TrashEntry {
  id: number;
  path: string;
  type: FileStatus['type'];
  size: number;
  /** Who removed it. */
  user: string;
  removedMs: number;
}

export interface TrashTotals extends Omit<Totals, 'names'> {
  /** With 0 the trash is off. */
  keepMs: number;
  entries: number;
}

/** Paths are relative to the folder of the snapshots, which is ''. */
export type Difference =
  | { type: 'CREATE' | 'DELETE' | 'MODIFY'; path: string }
  | { type: 'RENAME'; path: string; target: string };

export type NodeState = 'live' | 'suspect' | 'dead';

export type Membership = 'member' | 'decommissioning' | 'decommissioned';

export interface NodeInfo extends NodeAddress {
  rack: string;
  pid: number;
  dir: string;
}

export interface DiskUsage {
  capacityBytes: number;
  /** What chunks may still take: the node's reserve is left out. */
  freeBytes: number;
  /** Why the disk takes no writes, while it takes none. */
  diskFault?: string;
}

export interface NodeStatus extends NodeInfo, DiskUsage {
  /** A `read-only` node is live, but has a `diskFault`. */
  state: NodeState | 'read-only' | Exclude<Membership, 'member'>;
  /** Whether it is linked and has reported, which `state` does not say of a node that is leaving. */
  isUp: boolean;
  membership: Membership;
  silentMs: number;
  replicas: number;
  usedBytes: number;
  /** Replicas that it keeps of chunks that this master has never heard of. */
  setAside: number;
}

/** `starting` ends by itself, and `manual` when an administrator says so. */
export type SafeMode = 'off' | 'starting' | 'manual';

export type ChunkHealth = 'healthy' | 'underReplicated' | 'corrupt' | 'missing';

export type Faults = Record<Exclude<ChunkHealth, 'healthy'>, number>;

export interface CheckedFile {
  path: string;
  size: number;
  replication: number;
  chunks: (ChunkRef & { health: ChunkHealth; nodes: NodeId[] })[];
}

export interface FsckTotals extends Faults {
  folders: number;
  files: number;
  bytes: number;
  chunks: number;
  /** Good replicas on live nodes. */
  replicas: number;
  missingReplicas: number;
  corruptReplicas: number;
  overReplicated: number;
  /** Chunks on fewer racks than they could be. */
  misplaced: number;
}

export interface FsckReport extends FsckTotals {
  healthy: boolean;
  /** The files with a fault, or every file if that was asked for. */
  checked: CheckedFile[];
}

/** All that a node holds in the shards from `from` up to `to`, in place of what was known. */
export interface ReportPage {
  from: number;
  to: number;
  good: ChunkId[];
  corrupt: ChunkId[];
}

/** From a datanode to the namenode. The node is live once it has reported its last shard. */
export type DatanodeMessage =
  | { kind: 'heartbeat'; disk: DiskUsage }
  | ({ kind: 'report' } & ReportPage)
  | { kind: 'replica'; chunk: ChunkId; is: ReplicaFinding }
  /** The `confirm` command of that number found the replica intact and durable. */
  | { kind: 'confirmed'; chunk: ChunkId; check: number }
  /** A copy, a merge or a confirmation could not be done. This says nothing about the replica. */
  | { kind: 'failed'; chunk: ChunkId; reason: string }
  /** Set aside earlier, perhaps by order of a master that knew less than this one. */
  | { kind: 'aside'; chunks: ChunkId[] };

/** What a node found on its disk, just after it wrote, verified or removed a replica. */
export type ReplicaFinding = 'good' | 'corrupt' | 'absent';

/** From the namenode to a datanode. */
export type DatanodeCommand =
  | { kind: 'heartbeat' }
  | { kind: 'copy'; chunk: ChunkRef; from: ChunkLocation }
  | { kind: 'merge'; chunk: ChunkRef; parts: (ChunkRef & ChunkLocation)[] }
  | { kind: 'confirm'; chunk: ChunkId; check: number }
  | { kind: 'delete' | 'setAside' | 'bringBack'; chunks: ChunkId[] };
