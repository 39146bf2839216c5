import type { ComponentChildren, JSX } from 'preact';
import { useState } from 'preact/hooks';
import { messageOf } from '../../protocol/errors.ts';
import { Store } from '../store.ts';

/** Why the last action failed. */
export const actionError = new Store<string | undefined>(undefined);

interface ActionProps {
  run(): Promise<unknown>;
  /** For screen readers, where the button's own word makes sense only in its row. */
  label?: string;
  /** Asked first, if it cannot be undone. */
  question?: string;
  class?: string;
  children: ComponentChildren;
}

/** A button for something that takes time and may fail. It keeps the focus meanwhile. */
export function Action({ run, label, question, children, ...rest }: ActionProps): JSX.Element {
  const [isBusy, setBusy] = useState(false);
  const press = (): void => {
    if (isBusy || (question && !confirm(question))) return;
    setBusy(true);
    actionError.set(undefined);
    run()
      .catch((error) => actionError.set(messageOf(error)))
      .finally(() => setBusy(false));
  };
  return (
    <button
      type="button"
      class={rest.class}
      aria-label={label}
      aria-disabled={isBusy}
      onClick={press}
    >
      {children}
    </button>
  );
}
