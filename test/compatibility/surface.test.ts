// Whatever a release has offered stays. So a line of surface.txt may be added or widened, with
// `npx vitest run test/compatibility --update`, but once released it may not go or narrow.
import { expect, test } from 'vitest';
import { programFor } from '../../cli/program.ts';
import { publicDeclarations } from '../support/declarations.ts';

/** Without their comments. */
function declarations() {
  return publicDeclarations()
    .flatMap((text) => text.replace(/\/\*.*?\*\//gs, '').split('\n'))
    .filter((line) => !/^\s*(import |\/\/\/ |#private;|export \{\};|$)/.test(line))
    .map((line) => line.replace(/ from '.*'/, ''));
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
