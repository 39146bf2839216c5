import { expect, test } from 'vitest';
import { nameMatcher } from '../../client/paths/glob.ts';

test.each<[pattern: string, matches: string[], others: string[]]>([
  ['*.txt', ['a.txt', '.txt', '.a.txt'], ['atxt', 'a.txt.gz']],
  ['a?', ['ab', 'a.', 'a😀'], ['a', 'abc']],
  ['[a-c_]', ['b', '_'], ['d', '-', '[a-c_]']],
  ['[a-]', ['a', '-'], ['b']],
  ['[\\]x]', [']', 'x'], ['\\']],
  ['[z-a]', [], ['a', 'm', 'z']],
  ['[^a]*', ['b', '^'], ['a', 'ab']],
  ['[!a]*', ['b', '!'], ['a', 'ab']],
  ['{a,b{c,*d},}x', ['ax', 'bcx', 'bbdx', 'x'], ['bx', 'a,x']],
  ['{1..3}', ['1..3'], ['2']],
  ['[ab]+1', ['a+1'], ['a1', 'aa1']],
  ['{a,b}+c', ['a+c'], ['aac']],
  ['"a"*', ['"a"b'], ['ab']],
  ['(a|b)$^*', ['(a|b)$^c'], ['a']],
  ['\\*\\d\\\\(', ['*d\\('], ['a1\\(']],
  ['*\\b', ['ab'], ['a']],
  ['[a{b,c', ['[a{b,c'], ['ab', '[ab']],
  ['a,b}\\', ['a,b}\\'], ['a']],
])('the pattern %s matches %j, and not %j', (pattern, matches, others) => {
  const fits = nameMatcher(pattern);
  expect([...matches, ...others].filter((name) => fits(name))).toEqual(matches);
});
