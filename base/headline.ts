const HEADLINE_CHARACTERS = 200;

/** The start of a text that a user's code may have made any length. */
export function clipped(text: string, characters: number): string {
  return text.length > characters ? `${text.slice(0, characters)}…` : text;
}

export function headline(text: string): string {
  return clipped(text.split('\n', 1)[0], HEADLINE_CHARACTERS);
}
