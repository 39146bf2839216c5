// The page's session, and its calls to the master.
import type { DashboardCalls } from '../protocol/dashboard-calls.ts';
import { type ErrorCode, HyraxError } from '../protocol/errors.ts';
import type { Rpc } from '../protocol/rpc.ts';
import { Store } from './store.ts';

/** Kept by origin, port and all. A cookie would also go to every other port of the host. */
const SESSION_KEY = 'hyrax.session';

export type Session = { token: string } | { token?: undefined; whyNot?: string };

export const session = new Store<Session>({
  token: localStorage.getItem(SESSION_KEY) ?? undefined,
});

export async function signIn(code: string): Promise<void> {
  keepSession(await post<string>('session', code));
}

export function keepSession(token: string): void {
  localStorage.setItem(SESSION_KEY, token);
  session.set({ token });
}

export function signOut(whyNot?: string): void {
  // Another tab may have signed in since.
  if (localStorage.getItem(SESSION_KEY) === session.value.token)
    localStorage.removeItem(SESSION_KEY);
  session.set({ whyNot });
}

/** Without `timeoutMs`, a call waits as long as it takes. */
export function caller(timeoutMs?: number): Rpc<DashboardCalls> {
  return async <Result>(name: string, args: unknown): Promise<Result> => {
    const { token = '' } = session.value;
    try {
      return await post<Result>(`rpc/${name}`, token, args, timeoutMs);
    } catch (error) {
      const isRefused = error instanceof HyraxError && error.code === 'EAUTH';
      if (isRefused && session.value.token === token) signOut(error.message);
      throw error;
    }
  };
}

export const call = caller();

/** Resolves to a warning, if there is one. Unlike `fetch`, XMLHttpRequest tells its progress. */
export function upload(
  file: File,
  target: { path: string; overwrite: boolean },
  signal: AbortSignal,
  onProgress: (bytes: number) => void,
): Promise<string | undefined> {
  return new Promise<string>((resolve, reject) => {
    const request = new XMLHttpRequest();
    const query = new URLSearchParams({ path: target.path, overwrite: String(target.overwrite) });
    request.open('PUT', `/ui/upload?${query}`);
    request.setRequestHeader('authorization', `Bearer ${session.value.token}`);
    request.upload.onprogress = ({ loaded }) => onProgress(loaded);
    request.onload = () => resolve(request.responseText);
    request.onerror = () => reject(new Error('the file or the master could not be reached'));
    request.onabort = () => reject(new Error('cancelled'));
    signal.onabort = () => request.abort();
    if (signal.aborted) reject(new Error('cancelled'));
    else request.send(file);
  }).then(resultOf<string | undefined>);
}

async function post<Result>(
  route: string,
  token: string,
  args: unknown = {},
  timeoutMs?: number,
): Promise<Result> {
  const text = await fetch(`/ui/${route}`, {
    method: 'POST',
    headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
    body: JSON.stringify(args),
    signal: timeoutMs === undefined ? undefined : AbortSignal.timeout(timeoutMs),
  })
    .then((response) => response.text())
    .catch(() => '');
  return resultOf(text);
}

function resultOf<Result>(text: string): Result {
  let answer: { result: Result; error?: { code: ErrorCode; message: string } };
  try {
    answer = JSON.parse(text);
  } catch {
    // Silence, or a proxy's own page.
    throw new HyraxError('EUNREACHABLE', 'the master does not answer');
  }
  if (answer.error) throw new HyraxError(answer.error.code, answer.error.message);
  return answer.result;
}
