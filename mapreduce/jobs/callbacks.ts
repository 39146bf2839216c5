import { isAsyncFunction, isGeneratorFunction } from 'node:util/types';
import { HyraxError } from '../../protocol/errors.ts';

const MEMBERS = ['map', 'combine', 'reduce'] as const;
export type Member = (typeof MEMBERS)[number];

/** Checks the default export of a job's file. */
export function callbacksOf(exported: unknown): Map<Member, unknown> {
  // CommonJS that was compiled from an ES module has a default of its own.
  const inner = (exported as { default?: unknown } | undefined)?.default ?? exported;
  const job = Object(inner) as Partial<Record<Member, unknown>>;
  if (typeof job.map !== 'function' || Array.isArray(job)) {
    throw new HyraxError(
      'EINVAL',
      "the job's file has no default export with a map function. Write: export default defineJob({ map(line, emit) { … } })",
    );
  }
  const callbacks = new Map<Member, unknown>();
  for (const member of MEMBERS) {
    const fn = job[member];
    if (fn === undefined) continue;
    if (typeof fn !== 'function' || isAsyncFunction(fn) || isGeneratorFunction(fn)) {
      throw new HyraxError(
        'EINVAL',
        `the job's ${member} must be a plain function, neither async nor a generator. Await what it needs at the top of the file`,
      );
    }
    callbacks.set(member, fn.bind(job));
  }
  return callbacks;
}
