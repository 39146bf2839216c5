import { type Command, InvalidArgumentError } from 'commander';
import type { Attributes, FileStatus } from '../../protocol/storage.ts';
import { clientCommand, clientOf } from '../arguments.ts';
import { applyAttributes, treeOf } from './attributes.ts';
import { type ModeChange, parseMode } from './modes.ts';
import { forEachMatch } from './paths.ts';

export function addCommands(program: Command): void {
  const change = (name: string, description: string, example: string): Command =>
    clientCommand(program, name, description, example).option('-R', 'also all that is below');

  change('chmod', 'change permissions', 'dfs chmod -R go-rwx /private')
    .argument('<mode>', 'octal or symbolic', parseMode)
    .argument('<path...>')
    .action((mode: ModeChange, patterns: string[], _options, command: Command) =>
      changeAll(command, patterns, (entry) => ({ mode: mode(entry) })),
    );

  change('chown', 'change the owner, the group or both', 'dfs chown -R ann:staff /data')
    .argument('<owner>', 'OWNER, OWNER:GROUP or :GROUP', parseOwner)
    .argument('<path...>')
    .action((ownership: Attributes, patterns: string[], _options, command: Command) =>
      changeAll(command, patterns, () => ownership),
    );

  change('chgrp', 'change the group', 'dfs chgrp -R staff /data')
    .argument('<group>')
    .argument('<path...>')
    .action((group: string, patterns: string[], _options, command: Command) =>
      changeAll(command, patterns, () => ({ group })),
    );
}

function parseOwner(text: string): Attributes {
  const [, owner, group] = /^([^:]+)?(?::([^:]+)?)?$/.exec(text) ?? [];
  if (!owner && !group) throw new InvalidArgumentError('Write OWNER, OWNER:GROUP or :GROUP.');
  return { owner, group };
}

async function changeAll(
  command: Command,
  patterns: string[],
  attributesOf: (entry: FileStatus) => Attributes,
): Promise<void> {
  const client = await clientOf(command);
  await forEachMatch(client, command.name(), patterns, async (match) => {
    const entries = command.opts().R ? await treeOf(client, match) : [match];
    // A folder comes after its contents, since its new mode may shut us out.
    const changes = entries
      .reverse()
      .map((entry) => ({ path: entry.path, ...attributesOf(entry) }));
    await applyAttributes(client, command.name(), changes);
  });
}
