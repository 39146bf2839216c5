import { isAsyncFunction, isGeneratorFunction } from 'node:util/types';
import { HyraxError } from '../../protocol/errors.ts';

const MEMBERS = ['map', 'combine', 'reduce'] as const;
export type Member = (typeof MEMBERS)[number];

export const USE_DFS_RUN = 'A program that calls connect() is run with dfs run';

function jobIn(exported: unknown): Record<string, unknown> {
  // CommonJS that was compiled from an ES module has a default of its own.
  return Object((exported as { default?: unknown } | undefined)?.default ?? exported);
}

export function isJob(exported: unknown): boolean {
  const job = jobIn(exported);
  return typeof job.map === 'function' && !Array.isArray(job);
}

/** Checks the default export of a job's file. */
export function callbacksOf(exported: unknown): Map<Member, unknown> {
  const job = jobIn(exported);
  refuseNearMisses(job);
  if (!isJob(exported)) {
    throw new HyraxError(
      'EINVAL',
      `the job's file has no default export with a map function. Write: export default defineJob({ map(line, emit) { … } }). ${USE_DFS_RUN}`,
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

/** Other members are the job's own business, and so is one that another of its functions uses. */
function refuseNearMisses(job: Record<string, unknown>): void {
  const methods = [job, Object.getPrototypeOf(job) ?? {}]
    .flatMap((holder) => Object.entries(Object.getOwnPropertyDescriptors(holder)))
    .filter(([name, { value }]) => name !== 'constructor' && typeof value === 'function');
  for (const [name] of methods) {
    const meant = MEMBERS.find((member) => job[member] === undefined && isNear(name, member));
    const isUsed = methods.some(
      ([other, { value }]) => other !== name && String(value).includes(`.${name}`),
    );
    if (meant && !isUsed) {
      throw new HyraxError(
        'EINVAL',
        `the job's ${name} would never be called. Name it ${meant}: a job has ${MEMBERS.join(', ')}`,
      );
    }
  }
}

/** Whether the name differs only by case, by an ending such as Hadoop's, or by one slip of a finger. */
function isNear(name: string, member: Member): boolean {
  const given = name.toLowerCase();
  if (new RegExp(`^${member}(r|per|_?(fn|func|function|bykey))?$`).test(given)) return true;
  const shortened = (word: string): string[] => [
    word,
    ...[...word].map((_, at) => word.slice(0, at) + word.slice(at + 1)),
  ];
  return shortened(given).some((word) => shortened(member).includes(word));
}
