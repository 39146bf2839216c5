import type { Client } from '../client/client.ts';
import { SIGN_IN_MS } from '../protocol/views.ts';

export const LINK_TERMS = `The link works once, within ${SIGN_IN_MS / 60_000} minutes.`;

/** The code follows a `#`, so that a browser puts it in no request line that a proxy might log. */
export async function signInLink({ master }: Client): Promise<string> {
  const code = await master.request<string>({ method: 'POST', path: '/ui/codes' });
  return `${master.endpoint.url}/#code=${code}`;
}
