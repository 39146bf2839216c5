// The calls that only the holder of the cluster's secret may make.
import { z } from 'zod';
import { principal } from './namenode-calls.ts';
import { call } from './rpc.ts';
import type { NodeId } from './storage.ts';
import type { TokenInfo } from './tokens.ts';

const flag = z.boolean().default(false);
const MAX_GROUPS = 64;

export interface BalanceProgress {
  /** Moves that are planned or under way. */
  pending: number;
  /** Since the master started. */
  moved: { replicas: number; bytes: number };
}

export interface BackupStatus {
  isBusy: boolean;
  /** Why the last attempt failed, if it did. */
  failure?: string;
  /** The newest one made since the master started, and the nodes that have it on their disks. */
  latest?: { madeMs: number; nodes: NodeId[] };
}

export const adminCalls = {
  createToken: call(
    z.object({
      hash: z.string().regex(/^[0-9a-f]{64}$/),
      user: principal,
      groups: z.array(principal).max(MAX_GROUPS).default([]),
      jobs: flag,
    }),
  ).returns<TokenInfo>(),
  listTokens: call(z.object({})).returns<TokenInfo[]>(),
  revokeToken: call(z.object({ id: z.string() })).returns(),

  setSafeMode: call(z.object({ on: z.boolean() })).returns(),
  decommission: call(z.object({ node: z.string(), cancel: flag })).returns(),
  /** With `plan`, begins a round of moves, unless one is under way. */
  balance: call(z.object({ plan: flag })).returns<BalanceProgress>(),
  /** With `start`, begins a backup that holds every change made so far. */
  backup: call(z.object({ start: flag })).returns<BackupStatus>(),
};

export type AdminCalls = typeof adminCalls;
