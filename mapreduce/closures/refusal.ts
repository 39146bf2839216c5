import type { Position } from './source/call-site.ts';

/** Says that a value cannot travel. The message continues a sentence that begins with its name. */
export class Refusal extends Error {}

export const MAKE_IT_THERE =
  'Create it in each executor with sc.perExecutor(() => …), or inside the callback.';

/** The way from a packed item to a value, innermost step first. */
export type Trail =
  | Root
  | { kind: 'variable'; from: Trail; name: string }
  | { kind: 'property'; from: Trail; key: PropertyKey }
  | { kind: 'inside'; from: Trail; step: string };

export interface Root {
  kind: 'root';
  label: string;
  /** The call that the item was given to. */
  call?: { name: string; stack: Position[] };
  /** Set when the root is a class that goes with every shipment, not an item of this one. */
  standingClass?: object;
}

/** A trail and those that it continues, innermost first. */
export function stepsOf(trail: Trail): Trail[] {
  const steps = [trail];
  for (const step of steps) if (step.kind !== 'root') steps.push(step.from);
  return steps;
}

export function rootOf(trail: Trail): Root {
  let step = trail;
  while (step.kind !== 'root') step = step.from;
  return step;
}

const SHOWN_STEPS = 12;

/** For example: "the function given to map at top.ts:3 uses `lookup`, which uses `db.socket`, which". */
export function subjectOf(trail: Trail): string {
  const steps: Exclude<Trail, Root>[] = [];
  let root = trail;
  for (; root.kind !== 'root'; root = root.from) steps.push(root);
  steps.reverse();
  if (steps.length > SHOWN_STEPS) {
    const gap = { kind: 'inside', from: root, step: '…' } as const;
    steps.splice(SHOWN_STEPS / 2, steps.length - SHOWN_STEPS, gap);
  }

  const clauses: { verb: string; path: string }[] = [];
  for (const step of steps) {
    if (step.kind === 'variable') {
      clauses.push({ verb: 'uses', path: step.name });
      continue;
    }
    if (clauses.length === 0) clauses.push({ verb: 'holds', path: '' });
    clauses[clauses.length - 1].path += step.kind === 'inside' ? step.step : accessor(step.key);
  }
  const told = clauses.map(({ verb, path }) => ` ${verb} \`${asWritten(path)}\`, which`);
  return root.label + told.join('');
}

function accessor(key: PropertyKey): string {
  if (typeof key !== 'string' || /^\d+$/.test(key)) return `[${String(key)}]`;
  return /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u.test(key)
    ? `.${key}`
    : `[${JSON.stringify(key)}]`;
}

/** vitest and tsx turn an imported name into a property of an object that the user never wrote. */
function asWritten(path: string): string {
  return path.replace(/^(__vi\w*_import_\d+__|import_\w+)?\./, '');
}

export const SET_IT_THERE =
  'If it is a setting that tasks need, repeat it in sc.setup(() => { … })';
