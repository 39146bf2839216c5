import { HyraxError } from '../protocol/errors.ts';
import { GiB, KiB, MiB } from '../protocol/limits.ts';

const BYTES = new Map([
  ['', 1],
  ['k', KiB],
  ['m', MiB],
  ['g', GiB],
  ['t', 1024 * GiB],
]);
const MILLISECONDS = new Map([
  ['ms', 1],
  ['s', 1000],
  ['m', 60_000],
  ['h', 3_600_000],
  ['d', 86_400_000],
]);

/** Reads `256K`, `64M`, `1.5G` or a number of bytes. */
export function parseSize(text: string): number {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?)\s*(?:([kmgt])i?)?b?$/i.exec(text) ?? [];
  const bytes = Math.floor(Number(amount) * (BYTES.get(unit.toLowerCase()) ?? Number.NaN));
  if (!(bytes >= 1)) throw new HyraxError('EINVAL', 'Write a size such as 256K, 64M, 1G or 4096.');
  return bytes;
}

/** Reads `500ms`, `10s`, `5m`, `1h` or `1d`. */
export function parseDuration(text: string): number {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?)([a-z]+)$/.exec(text) ?? [];
  const ms = Math.round(Number(amount) * (MILLISECONDS.get(unit) ?? Number.NaN));
  if (!(ms >= 0)) throw new HyraxError('EINVAL', 'Write a duration such as 500ms, 10s, 5m or 1d.');
  return ms;
}

export function formatSize(bytes: number): string {
  const units = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), units.length - 1);
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${units[power]}`;
}

export function formatDuration(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)} ms`;
  if (ms < 60_000) return `${Number((ms / 1000).toFixed(1))} s`;
  const seconds = Math.round(ms / 1000);
  if (seconds % 86_400 === 0) return counted(seconds / 86_400, 'day');
  if (seconds % 3600 === 0) return counted(seconds / 3600, 'hour');
  return `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
}

/** `1 chunk`, `1,200 chunks`. */
export function counted(count: number, noun: string): string {
  // toLocaleString would load the locale data, which costs each process 7 MB.
  const digits = String(count).replace(/\B(?=(\d{3})+$)/g, ',');
  return `${digits} ${noun}${count === 1 ? '' : 's'}`;
}

/** As `ls` writes it: `rwxr-xr-x`. */
export function formatMode(mode: number): string {
  const letters = [...'rwxrwxrwx'].map((letter, bit) => (mode & (0o400 >> bit) ? letter : '-'));
  if (mode & 0o1000) letters[8] = mode & 1 ? 't' : 'T';
  return letters.join('');
}
