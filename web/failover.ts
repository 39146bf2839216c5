// Takes the page to another master when its own has died. Any master accepts the session.
import { keepSession, session, signOut } from './master.ts';
import { hash } from './routes.ts';

const PROBE_MS = 2000;
/** The session follows a `#`, so that it is in no request. The page's place comes after it. */
const CARRIED = /^#session=(ui_[\w-]+)(.*)$/;

/** Stays if this page's own master is up, since that one finds the next leader by itself. */
export async function moveIfDead(masters: string[]): Promise<void> {
  const others = masters.filter((url) => url !== location.origin);
  if (masters.length < 2 || (await isUp(location.origin))) return;
  const answers = await Promise.all(others.map(isUp));
  const next = others[answers.indexOf(true)];
  const { token } = session.value;
  if (!next || !token) return;
  location.replace(`${next}/#session=${token}${location.hash.slice(1)}`);
  // Or signing out there would leave a session here.
  signOut();
}

/** Takes over a session that came from another master's page, and removes it from the address. */
export function takeCarriedSession(): void {
  const [, token, place] = CARRIED.exec(location.hash) ?? [];
  if (!token) return;
  history.replaceState(null, '', `#${place}`);
  hash.set(location.hash);
  keepSession(token);
}

function isUp(url: string): Promise<boolean> {
  return fetch(`${url}/health`, {
    mode: 'no-cors',
    cache: 'no-store',
    signal: AbortSignal.timeout(PROBE_MS),
  }).then(
    () => true,
    () => false,
  );
}
