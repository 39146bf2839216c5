import { vi } from 'vitest';

/** What `show`, `printSchema` or `explain` prints. */
export async function printed(work: () => Promise<unknown>) {
  const lines: string[] = [];
  const spy = vi.spyOn(console, 'log').mockImplementation((text) => lines.push(text));
  await work().finally(() => spy.mockRestore());
  return lines.join('\n');
}

export async function typesOf(frame) {
  return (await frame.schema()).map(({ name, type }) => `${name} ${type}`).join(', ');
}
