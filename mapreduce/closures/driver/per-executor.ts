let count = 0;

/** What `sc.perExecutor` gives. The driver has a value of its own, as each executor has. */
export class PerExecutorValue<T = unknown> {
  readonly id = ++count;
  readonly create: () => T;
  readonly label: string;
  #made: { value: T } | undefined;

  constructor(create: () => T, label: string) {
    this.create = create;
    this.label = label;
  }

  get value(): T {
    const { create } = this;
    this.#made ??= { value: create() };
    return this.#made.value;
  }
}
