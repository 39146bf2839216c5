// Cutting a count into even ranges, and finding a value among ranges.

/** Where one of `count` even ranges of `total` starts and ends. Together they cover it once. */
export function evenRange(total: number, count: number, index: number): [from: number, to: number] {
  return [Math.floor((index * total) / count), Math.floor(((index + 1) * total) / count)];
}

export function evenRanges(total: number, count: number): [from: number, to: number][] {
  return Array.from({ length: count }, (_, index) => evenRange(total, count, index));
}

/** The last of some ranges, given by their starts in order, that starts at or before a value. */
export function rangeAt(starts: readonly number[], value: number): number {
  let low = 0;
  for (let high = starts.length - 1; low < high; ) {
    const middle = (low + high + 1) >>> 1;
    if (starts[middle] <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}
