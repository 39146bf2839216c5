const STEPS = new Map([
  ['ArrowLeft', -1],
  ['ArrowUp', -1],
  ['ArrowRight', 1],
  ['ArrowDown', 1],
  ['Home', Number.NEGATIVE_INFINITY],
  ['End', Number.POSITIVE_INFINITY],
]);

/** For a picture made of many buttons, which is one stop for Tab: the arrow keys move within it. */
export function moveFocusWithArrows(event: KeyboardEvent): void {
  const step = STEPS.get(event.key);
  if (step === undefined) return;
  event.preventDefault();
  const buttons = [...(event.currentTarget as HTMLElement).querySelectorAll('button')];
  const index = buttons.indexOf(event.target as HTMLButtonElement) + step;
  buttons[Math.max(0, Math.min(buttons.length - 1, index))]?.focus();
}
