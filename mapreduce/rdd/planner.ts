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
   * are shipped and its input is found first, so that what must be refused is before any work is done.
   */
  async build(dataset: Dataset, action?: Call): Promise<Built> {
    const lineage = unbuiltLineage(dataset);
    const calls = new Set([...lineage.keys()].map(({ call }) => call).concat(action ?? []));
    await this.#session.shipping.ship([...calls].flatMap(({ cargoes }) => cargoes));
    const sources = [...lineage.keys()].filter(({ recipe }) => recipe?.inputs.length === 0);
    await Promise.all(sources.map((source) => this.#start(source, [])));
    for (const [member, inputs] of lineage) {
      const building = this.#start(member, inputs);
      if (member.checkpoint === 'wanted') this.#startCheckpoint(member, building);
    }
    return dataset.building as Promise<Built>;
  }

  /** The plan that a dataset would have. Only its sources are built for good, and no job is run. */
  async sketch(dataset: Dataset): Promise<Built> {
    const sketches = new Map<Dataset, Built>();
    for (const [member, inputs] of unbuiltLineage(dataset)) {
      const { recipe, call, cache } = member;
      if (recipe && inputs.length > 0) {
        const tools = {
          builder: new PlanBuilder(this.#session.ids, call.label),
          measure: async () => undefined,
        };
        const built = await recipe.build(
          inputs.map((input) => sketches.get(input) as Built),
          tools,
        );
        built.planned.node.cache = cache;
        sketches.set(member, built);
      } else {
        sketches.set(member, member.built ?? (await this.#start(member, inputs)));
      }
    }
    return sketches.get(dataset) as Built;
  }

  builderFor(call: Call): PlanBuilder {
    return new PlanBuilder(this.#session.ids, call.label, (planned) =>
      this.#session.adopt(planned, call.cargoes),
    );
  }

  #start(dataset: Dataset, inputs: Dataset[]): Promise<Built> {
    if (dataset.building) return dataset.building;
    const recipe = dataset.recipe as Recipe;
    const tools = {
      builder: this.builderFor(dataset.call),
      measure: (exchanges: Planned[]) => this.#session.measure(dataset.call, exchanges),
    };
    const built = Promise.all(inputs.map((input) => input.building as Promise<Built>));
    return this.#settle(
      dataset,
      built.then((all) => recipe.build(all, tools)),
    );
  }

  #startCheckpoint(dataset: Dataset, building: Promise<Built>): void {
    dataset.checkpoint = 'taken';
    const taking = building.then((built) => this.#checkpoint(dataset, built));
    this.#settle(dataset, taking).catch(() => {
      dataset.checkpoint = 'wanted';
    });
  }

  /** A failure is not remembered: the next action tries again, perhaps once a missing file is there. */
  #settle(dataset: Dataset, work: Promise<Built>): Promise<Built> {
    dataset.building = work.then(
      (built) => {
        Object.assign(dataset, { built, recipe: undefined });
        this.#session.setCache(dataset, dataset.cache);
        return built;
      },
      (error: unknown) => {
        dataset.building = dataset.built && Promise.resolve(dataset.built);
        throw error;
      },
    );
    // Whoever needs it awaits it; a branch that nobody waits for any more must not end the process.
    dataset.building.catch(() => {});
    return dataset.building;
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
