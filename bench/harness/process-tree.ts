import { readdirSync, readFileSync } from 'node:fs';
import { codeOf } from '../../protocol/errors.ts';

/** Does something to a process that may have ended by now. */
export function ifAlive<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ESRCH') return undefined;
    throw error;
  }
}

/** A number from the kernel's status of a process, or 0 if it has ended. */
export function statusOf(pid: number): (field: 'PPid' | 'VmRSS' | 'VmHWM') => number {
  const status = ifAlive(() => readFileSync(`/proc/${pid}/status`, 'latin1')) ?? '';
  return (field) => Number(new RegExp(`^${field}:\\s*(\\d+)`, 'm').exec(status)?.[1] ?? 0);
}

/** Finds descendants. It reads each process's parent once, so that looking again costs little. */
export class ProcessTree {
  #parents = new Map<number, number>();

  /** The roots, and all that descends from them. */
  under(roots: readonly number[]): number[] {
    const pids = readdirSync('/proc').map(Number).filter(Number.isInteger);
    this.#parents = new Map(
      pids.map((pid) => [pid, this.#parents.get(pid) ?? statusOf(pid)('PPid')]),
    );
    const members = new Set(roots);
    for (const member of members) {
      for (const [pid, parent] of this.#parents) if (parent === member) members.add(pid);
    }
    return [...members];
  }
}
