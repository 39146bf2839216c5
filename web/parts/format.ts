// Numbers, times and modes as the page writes them.

export function percent(part: number, whole: number): string {
  return `${whole > 0 ? (100 * part) / whole : 0}%`;
}

export function number(count: number): string {
  return count.toLocaleString('en-US');
}

/** The master's messages are written to follow "dfs:". */
export function sentence(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

const CLOCK = new Intl.DateTimeFormat('en-GB', { timeStyle: 'medium' });
const CALENDAR = new Intl.DateTimeFormat('sv-SE', { dateStyle: 'short', timeStyle: 'short' });

export function clockTime(ms: number): string {
  return CLOCK.format(ms);
}

/** `2026-03-02 14:05`, as `dfs ls` has it. */
export function dateTime(ms: number): string {
  return CALENDAR.format(ms);
}
