import { stagedParts } from '../driver/output.ts';
import { PlanBuilder, type Planned } from '../plan/builder.ts';
import type { Built, Call, Dataset, Recipe } from './dataset.ts';
import type { Session } from './session.ts';

/** Turns datasets into plan nodes, each once. It never recurses, so a lineage may be any length. */
export class Planner {
  readonly #session: Session;

  constructor(session: Session) {
    this.#session = session;
  }

  /**
   * Builds a dataset, running the jobs that this takes. All its functions, and those of `action`,
   * are shipped first, so that one that cannot travel is refused before any work is done.
   */
  async build(dataset: Dataset, action?: Call): Promise<Built> {
    const lineage = unbuiltLineage(dataset);
    const calls = new Set([...lineage.keys()].map(({ call }) => call).concat(action ?? []));
    await this.#session.shipping.ship([...calls].flatMap(({ cargoes }) => cargoes));
    for (const [member, inputs] of lineage) this.#start(member, inputs);
    return dataset.building as Promise<Built>;
  }

  /** Builds a dataset as far as can be done without running a job, and sketches the rest. */
  async sketch(dataset: Dataset): Promise<Built> {
    const sketches = new Map<Dataset, Built>();
    for (const [member, inputs] of unbuiltLineage(dataset)) {
      const { recipe, checkpoint } = member;
      const needsJob =
        recipe?.measures || checkpoint === 'wanted' || inputs.some((input) => sketches.has(input));
      if (!needsJob) {
        this.#start(member, inputs);
        await member.building;
      } else if (member.built || !recipe) {
        sketches.set(member, member.built as Built);
      } else {
        const tools = { builder: this.builderFor(member.call), measure: async () => undefined };
        const built = await recipe.build(
          inputs.map((input) => sketches.get(input) ?? (input.built as Built)),
          tools,
        );
        built.planned.node.cache = member.cache;
        sketches.set(member, built);
      }
    }
    return sketches.get(dataset) ?? (dataset.built as Built);
  }

  builderFor(call: Call): PlanBuilder {
    return new PlanBuilder(this.#session.ids, call.label, (planned) =>
      this.#session.adopt(planned, call.cargoes),
    );
  }

  #start(dataset: Dataset, inputs: Dataset[]): void {
    if (!dataset.building) {
      const recipe = dataset.recipe as Recipe;
      const tools = {
        builder: this.builderFor(dataset.call),
        measure: (exchanges: Planned[]) => this.#session.measure(dataset.call, exchanges),
      };
      const built = Promise.all(inputs.map((input) => input.building as Promise<Built>));
      this.#settle(
        dataset,
        built.then((all) => recipe.build(all, tools)),
        undefined,
      );
    }
    if (dataset.checkpoint === 'wanted') {
      const before = dataset.building as Promise<Built>;
      dataset.checkpoint = 'taken';
      this.#settle(
        dataset,
        before.then((built) => this.#checkpoint(dataset, built)),
        () => {
          dataset.checkpoint = 'wanted';
        },
      );
    }
  }

  /** A failure is not remembered: the next action tries again, perhaps once a missing file is there. */
  #settle(dataset: Dataset, work: Promise<Built>, onFailure: (() => void) | undefined): void {
    dataset.building = work.then(
      (built) => {
        Object.assign(dataset, { built, recipe: undefined });
        this.#session.setCache(dataset, dataset.cache);
        return built;
      },
      (error: unknown) => {
        dataset.building = dataset.built && Promise.resolve(dataset.built);
        onFailure?.();
        throw error;
      },
    );
    // Whoever needs it awaits it; a branch that nobody waits for any more must not end the process.
    dataset.building.catch(() => {});
  }

  /** Writes the records to replicated chunks, from which they are read from now on. */
  async #checkpoint({ call }: Dataset, { planned, hashed }: Built): Promise<Built> {
    const session = this.#session;
    const label = `checkpoint of ${call.label}`;
    const sink = { kind: 'objects', classes: true } as const;
    const files = await session.run({ name: label, last: planned, sink }, async (result) =>
      stagedParts(result),
    );
    const cargoes = [session.shipping.classCargo()];
    const builder = new PlanBuilder(session.ids, label, (added) => session.adopt(added, cargoes));
    return {
      planned: builder.add({ kind: 'objects', files, classes: true }, [], files.length),
      hashed,
    };
  }
}

/** A dataset and its ancestors back to those that are built, inputs first, each with its inputs. */
function unbuiltLineage(last: Dataset): Map<Dataset, Dataset[]> {
  const found = new Map([[last, inputsOf(last)]]);
  for (const inputs of found.values()) {
    for (const input of inputs) if (!found.has(input)) found.set(input, inputsOf(input));
  }
  return new Map([...found].sort(([a], [b]) => a.number - b.number));
}

function inputsOf({ recipe }: Dataset): Dataset[] {
  if (!recipe?.isUnion) return recipe?.inputs ?? [];
  const flat: Dataset[] = [];
  for (const pending = recipe.inputs.toReversed(); pending.length > 0; ) {
    const input = pending.pop() as Dataset;
    const isPlainUnion =
      input.recipe?.isUnion && input.cache === undefined && input.checkpoint === 'none';
    if (isPlainUnion) pending.push(...(input.recipe as Recipe).inputs.toReversed());
    else flat.push(input);
  }
  return flat;
}
