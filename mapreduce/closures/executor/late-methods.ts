// A package starts afresh on an executor, so its classes lack the methods that they gained while the
// driver ran, as in zod, from their first construction. Only the executor can tell.
import { HyraxError } from '../../../protocol/errors.ts';
import { className } from '../classes.ts';
import { MAKE_IT_THERE } from '../refusal.ts';

/** Has each of the methods that an instance lacks say why. A task that uses none of them is right. */
export function explainMissingMethods(instance: object, names: string[]): void {
  for (const name of names) {
    if (name in instance) continue;
    const prototype: object = Object.getPrototypeOf(instance);
    Reflect.defineProperty(instance, name, {
      configurable: true,
      get() {
        if (name in prototype) return Reflect.get(prototype, name, instance);
        throw new HyraxError(
          'EINVAL',
          `a callback uses a ${className(prototype)} that was made on the driver, and its \`${name}\` cannot travel: the package added that method while it ran. ${MAKE_IT_THERE}`,
        );
      },
      set(value: unknown) {
        Reflect.defineProperty(instance, name, { value, writable: true, enumerable: true });
      },
    });
  }
}
