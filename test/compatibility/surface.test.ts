// Whatever a release has offered stays. So a line of surface.txt may be added or widened, with
// `npx vitest run test/compatibility --update`, but once released it may not go or narrow.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { programFor } from '../../cli/program.ts';
import { compiledPath } from '../../protocol/package.ts';

/** The declarations that a user's compiler can reach from the package, without their comments. */
function declarations() {
  const files = new Set([compiledPath('index.d.ts')]);
  const lines: string[] = [];
  for (const file of files) {
    const text = readFileSync(file, 'utf8').replace(/\/\*.*?\*\//gs, '');
    for (const [, path] of text.matchAll(/from '(\..*)\.[jt]s'/g))
      files.add(join(dirname(file), `${path}.d.ts`));
    const own = text
      .split('\n')
      .filter((line) => !/^\s*(import |\/\/\/ |#private;|export \{\};|$)/.test(line));
    lines.push(...own.map((line) => line.replace(/ from '.*'/, '')));
  }
  return lines;
}

function commands(command, above = []) {
  const path = [...above, command.name()];
  const operands = command.registeredArguments.map(
    (each) => `${each.required ? '' : '?'}${each.name()}${each.variadic ? '...' : ''}`,
  );
  const flags = command.options.map(
    ({ flags, envVar, mandatory }) =>
      `    ${flags}${mandatory ? ' (required)' : ''}${envVar ? ` or ${envVar}` : ''}`,
  );
  const below = command.commands.toSorted((a, b) => a.name().localeCompare(b.name()));
  return [
    [...path, ...command.aliases().map((alias) => `| ${alias}`), ...operands].join(' '),
    ...flags.sort(),
    ...below.flatMap((each) => commands(each, path)),
  ];
}

test('the exports, commands and flags are those that are listed', async () => {
  const lines = [...declarations(), '', ...commands(await programFor(undefined)), ''];
  await expect(lines.join('\n')).toMatchFileSnapshot('surface.txt');
});
