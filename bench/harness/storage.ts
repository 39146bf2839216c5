import { startHyraxStorage } from '../hyrax/storage.ts';
import { startHdfs } from '../peers/hdfs.ts';
import type { Program } from './program.ts';
import type { Bench } from './row.ts';
import type { Scope } from './scope.ts';

export type StorageSide = 'hyrax' | 'hdfs';

/** A cluster of three nodes that keeps three replicas, and a long-lived client of it. */
export interface Storage {
  client: Program;
  daemons: number[];
  /** Holds all that the daemons store. */
  folder: string;
  /** Starts its command-line shell. */
  shell(scope: Scope, ...args: string[]): Program;
}

const shared = new Map<StorageSide, Storage>();

export function startStorage(scope: Scope, side: StorageSide): Promise<Storage> {
  return side === 'hyrax' ? startHyraxStorage(scope) : startHdfs(scope);
}

/** One cluster for all the rows that ask, since HDFS is slow to start. */
export async function sharedStorage({ suite }: Bench, side: StorageSide): Promise<Storage> {
  const storage = shared.get(side) ?? (await startStorage(suite, side));
  shared.set(side, storage);
  return storage;
}
