import type { Score } from '../harness/row.ts';

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

export function formatValue(unit: Score['unit'], value: number): string {
  return unit === 'bytes' ? formatBytes(value) : formatSeconds(value);
}

export function formatSeconds(seconds: number): string {
  if (seconds < 1e-4) return '< 0.1 ms';
  return seconds < 1 ? `${threeDigits(seconds * 1000)} ms` : `${threeDigits(seconds)} s`;
}

export function formatBytes(bytes: number): string {
  return bytes < 1e9 ? `${threeDigits(bytes / 1e6)} MB` : `${threeDigits(bytes / 1e9)} GB`;
}

export function formatCount(count: number): string {
  return Math.round(count).toLocaleString('en-US');
}

/** Rounded down, so that a miss never reads as its target. */
export function formatRatio(ratio: number): string {
  const digits = ratio < 10 ? 2 : 1;
  return `${(Math.floor(ratio * 10 ** digits) / 10 ** digits).toFixed(digits)}x`;
}

function threeDigits(value: number): number {
  return Number(value.toPrecision(3));
}
