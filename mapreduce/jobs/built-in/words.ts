/** Calls `visit` with each run of characters that are not white space. */
export function forEachWord(line: string, visit: (word: string) => void): void {
  let start = 0;
  for (let index = 0; index < line.length; index++) {
    const unit = line.charCodeAt(index);
    // Most characters can be told from white space without a pattern.
    const isSpace = unit === 32 || ((unit < 32 || unit >= 0xa0) && isWhiteSpace(unit));
    if (!isSpace) continue;
    if (index > start) visit(line.slice(start, index));
    start = index + 1;
  }
  if (start < line.length) visit(line.slice(start));
}

function isWhiteSpace(unit: number): boolean {
  return /\s/.test(String.fromCharCode(unit));
}
