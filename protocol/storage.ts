// What the filesystem's parts say to each other.

/** 32 hexadecimal digits, random and never reused. */
export type ChunkId = string;
export type NodeId = string;

export const CHUNK_ID = /^[0-9a-f]{32}$/;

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
  failed: { node: NodeId; reason: string }[];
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
}

/** A file as it was when opened. Chunks never change, so this stays one consistent version. */
export interface OpenFile extends FileStatus {
  chunks: ChunkRef[];
}

export type NodeState = 'live' | 'suspect' | 'dead';

export interface NodeInfo extends NodeAddress {
  rack: string;
  pid: number;
  dir: string;
}

export interface DiskUsage {
  capacityBytes: number;
  freeBytes: number;
}

export interface NodeStatus extends NodeInfo, DiskUsage {
  state: NodeState;
}

export type ChunkHealth = 'healthy' | 'underReplicated' | 'corrupt' | 'missing';

export interface CheckedFile {
  path: string;
  size: number;
  replication: number;
  chunks: (ChunkRef & { health: ChunkHealth; nodes: NodeId[] })[];
}

export interface FsckReport {
  healthy: boolean;
  folders: number;
  files: number;
  bytes: number;
  chunks: number;
  underReplicated: number;
  corrupt: number;
  missing: number;
  /** The files with a fault, or every file if that was asked for. */
  checked: CheckedFile[];
}

/** From a datanode to the namenode. Nothing about a replica is sent before the full report. */
export type DatanodeMessage =
  | { kind: 'heartbeat'; disk: DiskUsage }
  | { kind: 'report'; good: ChunkId[]; corrupt: ChunkId[]; last: boolean }
  /** `check` repeats the number of the `verify` command that this answers, if any. */
  | { kind: 'replica'; chunk: ChunkId; is: ReplicaFinding; check?: number }
  /** A copy or a check could not be done now. This says nothing about the replica. */
  | { kind: 'failed'; chunk: ChunkId; reason: string };

/** What a node found on its disk, just after it wrote, verified or removed a replica. */
export type ReplicaFinding = 'good' | 'corrupt' | 'absent';

/** From the namenode to a datanode. */
export type DatanodeCommand =
  | { kind: 'heartbeat' }
  | { kind: 'copy'; chunk: ChunkRef; from: ChunkLocation }
  | { kind: 'verify'; chunk: ChunkId; check: number }
  | { kind: 'delete'; chunks: ChunkId[] }
  | { kind: 'setAside'; chunks: ChunkId[] };
