// Sends, in place of an object that cannot be copied, the statements that made it.
import { types } from 'node:util';
import type { AnyNode } from 'acorn';
import { HyraxError } from '../../../protocol/errors.ts';
import { isIterator } from '../../records/describe.ts';
import { digestOf } from '../digest.ts';
import type { Packing, Reached } from '../driver/packing.ts';
import type { Shipper } from '../driver/shipper.ts';
import type { Closure } from '../driver/units.ts';
import { Refusal, stepsOf, type Trail } from '../refusal.ts';
import type { Part, Replay, Shipment } from '../shipment.ts';
import type { Position } from '../source/call-site.ts';
import { loadedFiles } from '../source/loaded.ts';
import { packageFolderOf } from '../source/ownership.ts';
import { effectOfPackages, effectOfUserCode } from './effects.ts';
import { lastNameOf } from './mutations.ts';
import {
  recipeFor,
  type Source,
  sourceOfArgument,
  sourceOfExport,
  sourceOfVariable,
} from './objects.ts';
import { Program } from './program.ts';
import { Progress } from './progress.ts';
import type { Recipe } from './recipe.ts';
import { NotReplayable } from './slice.ts';

export type Remade = Map<unknown, Part | undefined>;

/** Serves one shipment, and those nested in it. */
export class Remaker {
  readonly #shipper: Shipper;
  readonly #stack: Position[];
  /** The values whose own shipments are being packed. */
  readonly #underWay = new Set<unknown>();
  #progress: Progress | undefined;

  constructor(shipper: Shipper, stack: Position[]) {
    this.#shipper = shipper;
    this.#stack = stack;
  }

  /**
   * Adds to `remade` the innermost value on a trail that can be made again. If there is none, gives
   * the sentence that says why, which is empty if no statement of the user's is known to have made one.
   */
  async remakeOn(trail: Trail, packing: Packing, remade: Remade): Promise<string | undefined> {
    let obstacle = '';
    for (const reached of stepsOf(trail).flatMap((step) => packing.at(step) ?? [])) {
      const failure = await this.#remake(reached, packing, remade);
      if (failure === undefined) return undefined;
      obstacle ||= failure;
    }
    return obstacle;
  }

  /** Settles, for each object that a walk has left out, whether it is made again or copied. */
  async remakeDoubtful(packing: Packing, remade: Remade): Promise<void> {
    for (const reached of packing.doubtful) {
      remade.set(reached.value, undefined);
      await this.#remake(reached, packing, remade);
    }
  }

  /** Packs what makes a value, which must not need that very value. */
  async nested(value: unknown, subject: string, pack: () => Promise<Shipment>): Promise<Shipment> {
    if (this.#underWay.has(value)) {
      throw new HyraxError(
        'EINVAL',
        `${subject} needs itself in order to be made. Pass it as an argument where it is used`,
      );
    }
    this.#underWay.add(value);
    try {
      return await pack();
    } finally {
      this.#underWay.delete(value);
    }
  }

  /** Throws NotReplayable unless all that the recipe can reach is harmless. `isStrict` forbids reading files too. */
  async packRecipe(
    recipe: Recipe,
    replay: Omit<Replay, 'isAsync'>,
    isStrict = false,
  ): Promise<Shipment> {
    const shipper = this.#shipper;
    const walk = await shipper
      .walk([{ value: recipe, label: '' }], this)
      .catch((error: unknown) => {
        if (!(error instanceof HyraxError)) throw error;
        const [, name] = /`(.+?)`/.exec(error.message) ?? [];
        throw new NotReplayable(`uses ${name ? `\`${name}\`` : 'something'}, which cannot travel`);
      });
    const { packing, modules } = walk;
    const folders = shipper.collector.dependencies.closureOf([
      ...modules.flatMap(({ packageFolders }) => packageFolders),
      ...packing.closures.flatMap(({ literal: { script } }) =>
        script.owner === 'package' ? (packageFolderOf(script.file) as string) : [],
      ),
    ]);
    const effect =
      (modules.some(({ ref }) => ref.kind === 'bundle') ? 'loads a module of yours' : undefined) ??
      effectOfUserCode(packing) ??
      (folders.size > 0 ? effectOfPackages(folders, loadedFiles(), isStrict) : undefined);
    if (effect && recipe.hasCalls) throw new NotReplayable(effect);
    return { ...(await shipper.seal(walk, this)), replay: { ...replay, isAsync: recipe.isAsync } };
  }

  /** Gives nothing if it has succeeded, and otherwise as `remakeOn` does. */
  async #remake(
    { value, trail }: Reached,
    packing: Packing,
    remade: Remade,
  ): Promise<string | undefined> {
    // These stand for work under way, which making them again would not resume.
    const isLive =
      types.isPromise(value) ||
      isIterator(value) ||
      ArrayBuffer.isView(value) ||
      types.isSharedArrayBuffer(value);
    if (isLive || this.#underWay.has(value)) return '';
    this.#progress ??= new Progress(Program.loaded(this.#stack, true), this.#stack);
    const progress = this.#progress;
    const holder = packing.closures.find(
      (closure) => trail.kind === 'variable' && closure.trail === trail.from,
    );
    const source = await sourceOf(value, trail, holder, progress);
    if (!source) return '';

    const site = source.script.siteOf(source.node);
    const subject = `${source.variable ? `\`${source.variable.name}\`` : 'the object'} at ${site}`;
    const closures = holder ? [holder, ...packing.closures] : packing.closures;
    try {
      const shipment = await this.nested(value, subject, async () => {
        const recipe = await recipeFor(value, source, progress, closures);
        return this.packRecipe(recipe, { subject, digest: digestOf(value) });
      });
      remade.set(value, { kind: 'remade', shipment });
      return undefined;
    } catch (error) {
      if (!(error instanceof NotReplayable || error instanceof Refusal)) throw error;
      return ` It is made at ${site}, and tasks do not run that again, because it ${reasonOf(error)}.`;
    }
  }
}

/** A Refusal here is of `this` or the like, and its remedy is not meant for a statement. */
export function reasonOf(error: Error): string {
  return error instanceof Refusal ? 'depends on the function around it' : error.message;
}

async function sourceOf(
  value: unknown,
  trail: Trail,
  holder: Closure | undefined,
  progress: Progress,
): Promise<Source | undefined> {
  let source: Source | undefined;
  if (trail.kind === 'variable' && holder) source = sourceOfVariable(holder, trail.name, progress);
  if (trail.kind === 'root' && trail.call)
    source = sourceOfArgument(trail.call.stack, trail.call.name, progress);
  source ??= await sourceOfExport(value, progress);
  // A function that is written out would be made again from the very values that cannot be copied.
  return source && !isWrittenOut(source.node) ? source : undefined;
}

function isWrittenOut(node: AnyNode): boolean {
  const value = node.type === 'VariableDeclarator' ? node.init : node;
  if (value?.type !== 'CallExpression') return /Function|Class/.test(value?.type ?? '');
  return lastNameOf(value.callee) === '__name';
}
