// Pushing a record never waits, so a step that does wait has to queue what it is pushed. To keep
// that queue short, sources stop between batches until the waiting step has caught up.
import type { Task } from './task.ts';

/** Takes on all queued records. With `toEnd`, it also waits until their work is done. */
export type CatchUp = (toEnd: boolean) => Promise<void>;

/** The nearest waiting step downstream of what each task is computing now. */
const waitingSteps = new WeakMap<Task, CatchUp | undefined>();

export function waitingStep(task: Task): CatchUp | undefined {
  return waitingSteps.get(task);
}

export function setWaitingStep(task: Task, step: CatchUp | undefined): void {
  waitingSteps.set(task, step);
}

/** Called by a source between two batches of records. */
export function letCatchUp(task: Task): Promise<void> | undefined {
  return waitingStep(task)?.(false);
}
