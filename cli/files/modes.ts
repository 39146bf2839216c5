import { InvalidArgumentError } from 'commander';
import type { FileStatus } from '../../protocol/storage.ts';

export type ModeChange = (entry: Pick<FileStatus, 'mode' | 'type'>) => number;

const CLASSES: Record<string, number> = { u: 0o700, g: 0o070, o: 0o1007, a: 0o1777 };
const RIGHTS: Record<string, number> = { r: 0o444, w: 0o222, x: 0o111, t: 0o1000 };

/** Reads a mode as chmod does: `640`, `1777`, or clauses such as `u+w,go=rX`. */
export function parseMode(text: string): ModeChange {
  if (/^[01]?[0-7]{3}$/.test(text)) return () => Number.parseInt(text, 8);
  const clauses = text.split(',').map((clause) => {
    const [, classes, operator, rights] = /^([ugoa]*)([-+=])([rwxXt]*)$/.exec(clause) ?? [];
    if (!operator) throw new InvalidArgumentError('Write a mode such as 640, 1777 or u+w,go-rwx.');
    return { mask: bitsOf(classes || 'a', CLASSES), operator, rights };
  });
  return ({ mode: before, type }) =>
    clauses.reduce((mode, { mask, operator, rights }) => {
      const isSearchable = type === 'directory' || (mode & RIGHTS.x) !== 0;
      const bits = mask & bitsOf(rights.replaceAll('X', isSearchable ? 'x' : ''), RIGHTS);
      if (operator === '-') return mode & ~bits;
      return (operator === '=' ? mode & ~mask : mode) | bits;
    }, before);
}

function bitsOf(letters: string, values: Record<string, number>): number {
  return [...letters].reduce((bits, letter) => bits | values[letter], 0);
}
