// Decides, at each action, which of the program's settings the executors have yet to repeat.
import type { AnyNode } from 'acorn';
import { type Packed, packedOf, type Shipper } from '../driver/shipper.ts';
import { Refusal, SET_IT_THERE } from '../refusal.ts';
import type { Position } from '../source/call-site.ts';
import { isShipped } from '../source/literal.ts';
import { nameOfFolder } from '../source/ownership.ts';
import { Program, type Statement } from './program.ts';
import { Progress, topLevelOf } from './progress.ts';
import { Recipe } from './recipe.ts';
import { Remaker, reasonOf } from './remaker.ts';
import { type Setting, SettingFinder } from './settings.ts';
import { NotReplayable, Slice } from './slice.ts';

type Step = Statement & { setting: Setting };

export class SettingLog {
  readonly #shipper: Shipper;
  readonly #finder: SettingFinder;
  readonly #warn: (message: string, key: string) => void;
  /** The statements that had run at the last action, in order. */
  #previous: AnyNode[] = [];
  readonly #repeated = new Set<AnyNode>();
  readonly #lateImports = new Set<AnyNode>();

  constructor(shipper: Shipper, warn: (message: string, key: string) => void) {
    this.#shipper = shipper;
    this.#finder = new SettingFinder(shipper.exports, shipper.collector.dependencies);
    this.#warn = warn;
  }

  /**
   * Packs the settings that have run since the last call. The user sees to the packages in
   * `setUpByUser` with `sc.setup`, so no warning is given about those.
   */
  async packNew(stack: Position[], setUpByUser: Set<string>): Promise<Packed[]> {
    const progress = this.#progressAt(stack);
    const settings = await this.#finder.find(progress, this.#shipper.packageFolders);
    const warn = ({ script, node, folder, isOptional }: Setting, problem: string): void => {
      if (isOptional || this.#repeated.has(node) || setUpByUser.has(folder ?? '')) return;
      const site = script.siteOf(node);
      const changed = folder ? `${nameOfFolder(folder)}, which tasks use` : 'a built-in class';
      this.#warn(
        `the statement at ${site} may change ${changed}, but ${problem}. ${SET_IT_THERE}`,
        site,
      );
    };

    for (const setting of settings) {
      if (setting.statements || isShipped(setting.script, setting.node)) continue;
      warn(setting, 'there is no telling whether it has run, so the nodes do not repeat it');
    }
    const steps = stepsOf(settings, progress);
    // A setting may undo an earlier one, so all from the first that differs are repeated.
    const firstNew = steps.findIndex(({ node }, index) => node !== this.#previous[index]);
    this.#previous = steps.map(({ node }) => node);
    const packed: Packed[] = [];
    for (const step of firstNew < 0 ? [] : steps.slice(firstNew)) {
      try {
        packed.push(await this.#pack(step, progress, stack));
        this.#warnOfSeed(step.setting);
        for (const { node, statements } of settings) {
          if (statements?.some((each) => each.node === step.node)) this.#repeated.add(node);
        }
      } catch (error) {
        if (!(error instanceof NotReplayable || error instanceof Refusal)) throw error;
        warn(step.setting, `the nodes do not repeat it, because it ${reasonOf(error)}`);
      }
    }
    return packed;
  }

  async #pack(
    { script, node, setting }: Step,
    progress: Progress,
    stack: Position[],
  ): Promise<Packed> {
    // In a function or a loop, a variable may have had another value when the statement last ran.
    const closures = topLevelOf(script).includes(node) ? this.#shipper.closures : [];
    const slice = new Slice(script, progress, closures);
    slice.addStatement(node);
    const subject = `the statement at ${script.siteOf(node)}`;
    const remaker = new Remaker(this.#shipper, stack);
    return packedOf(
      await remaker.packRecipe(await Recipe.of(slice), { subject }, setting.isOptional),
    );
  }

  #warnOfSeed({ script, node, name }: Setting): void {
    if (!/^(set)?seed$/i.test(name)) return;
    const site = script.siteOf(node);
    this.#warn(
      `the seed at ${site} is set once in each executor, so what a task draws depends on where it runs. Set it in the callback, from the record or from the partition's index`,
      site,
    );
  }

  /** Listing the loaded scripts is slow, so it is done again only after a statement that may load one. */
  #progressAt(stack: Position[]): Progress {
    const progress = new Progress(Program.loaded(stack, false), stack);
    const before = this.#lateImports.size;
    for (const script of progress.program.importingLate) {
      for (const node of progress.ranIn(script)) {
        if (/\bimport\s*\(/.test(script.text.slice(node.start, node.end)))
          this.#lateImports.add(node);
      }
    }
    return this.#lateImports.size > before
      ? new Progress(Program.loaded(stack, true), stack)
      : progress;
  }
}

/** Each statement once, in the order in which they ran. */
function stepsOf(settings: Setting[], progress: Progress): Step[] {
  const steps = new Map<AnyNode, Step>();
  for (const setting of settings) {
    for (const statement of setting.statements ?? []) {
      if (!steps.has(statement.node)) steps.set(statement.node, { ...statement, setting });
    }
  }
  const scripts = progress.program.inOrder([
    ...new Set(Array.from(steps.values(), ({ script }) => script)),
  ]);
  return scripts.flatMap((script) =>
    progress.ranIn(script).flatMap((node) => steps.get(node) ?? []),
  );
}
