import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { SIGN_IN_MS } from '../../protocol/views.ts';
import { clientCommand, clientOf } from '../arguments.ts';
import { note, print } from '../output.ts';

export const LINK_TERMS = `The link works once, within ${SIGN_IN_MS / 60_000} minutes.`;

export function addCommands(program: Command): void {
  clientCommand(program, 'ui', 'print a link that signs in to the dashboard', 'dfs ui').action(
    async (_, command: Command) => {
      print(await signInLink(await clientOf(command)));
      note(LINK_TERMS);
    },
  );
}

/** The code follows a `#`, so that a browser puts it in no request line that a proxy might log. */
export async function signInLink({ master }: Client): Promise<string> {
  const code = await master.request<string>({ method: 'POST', path: '/ui/codes' });
  return `${master.url}/#code=${code}`;
}
