import type { Command } from 'commander';
import { hashOfToken, newToken } from '../../protocol/tokens.ts';
import { clientCommand, clientOf } from '../arguments.ts';
import { formatTime, print, printJson, table } from '../output.ts';

export function addCommands(program: Command): void {
  const group = program.command('token').description('let users in, and shut them out');

  clientCommand(
    group,
    'create <user>',
    'make a token and the home folder of its user; it is shown only this once',
    'dfs token create ann --jobs',
  )
    .option('--jobs', 'let it run jobs, and so any code on every node')
    .option('--groups <names>', 'the groups it is in, with commas between', (text) =>
      text.split(','),
    )
    .action(async (user: string, rights: { jobs?: true; groups?: string[] }, command: Command) => {
      const token = newToken();
      const { jobs, groups } = rights;
      const client = await clientOf(command);
      await client.admin('createToken', { hash: hashOfToken(token), user, jobs, groups });
      print(token);
    });

  clientCommand(group, 'list', 'list the tokens, without their secrets', 'dfs token list')
    .option('--json', 'print JSON')
    .action(async ({ json }, command: Command) => {
      const tokens = await (await clientOf(command)).admin('listTokens', {});
      if (json) {
        return printJson(
          tokens.map(({ createdMs, ...token }) => ({ ...token, createdAt: new Date(createdMs) })),
        );
      }
      const rows = tokens.map(({ id, user, jobs, groups, createdMs }) => [
        id,
        user,
        jobs ? 'yes' : 'no',
        groups.join(',') || '-',
        formatTime(createdMs),
      ]);
      print(table([['ID', 'USER', 'JOBS', 'GROUPS', 'CREATED'], ...rows]));
    });

  clientCommand(
    group,
    'revoke <id>',
    'end a token at once',
    'dfs token revoke 3f9c21d07b5e',
  ).action(async (id: string, _options, command: Command) => {
    await (await clientOf(command)).admin('revokeToken', { id });
    print(`Revoked ${id}`);
  });
}
