import { expect, test } from 'vitest';
import { parseMode } from '../../cli/files/modes.ts';

test.each([
  ['640', 'file', '777', '640'],
  ['0640', 'file', '777', '640'],
  ['u+x,go-r', 'file', '644', '700'],
  ['+x', 'file', '644', '755'],
  ['g=u', 'file', '644', undefined],
  ['a=rX', 'file', '600', '444'],
  ['a=rX', 'file', '700', '555'],
  ['a=rX', 'directory', '600', '555'],
  ['+t', 'directory', '777', '1777'],
  ['o=', 'directory', '1777', '770'],
  ['4755', 'file', '644', undefined],
] as const)('chmod %s takes a %s from %s to %s', (text, type, before, after) => {
  const change = () => parseMode(text)({ type, mode: Number.parseInt(before, 8) }).toString(8);
  if (after) expect(change()).toBe(after);
  else expect(change).toThrow('Write a mode');
});
