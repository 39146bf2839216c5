// The page's addresses, all after the `#`.
import { Store } from './store.ts';

export type Route =
  | { view: 'cluster' }
  | { view: 'files'; path: string; after?: string; from?: number }
  | { view: 'jobs' | 'trash'; before?: number }
  | { view: 'job'; id: number };

export const hash = new Store(location.hash);
addEventListener('hashchange', () => hash.set(location.hash));

export function linkTo({ view, ...rest }: Route): string {
  const given = Object.entries(rest).filter(([, value]) => value !== undefined);
  const query = new URLSearchParams(given.map(([name, value]) => [name, String(value)]));
  return `#/${view}${given.length > 0 ? '?' : ''}${String(query).replaceAll('%2F', '/')}`;
}

export function routeOf(address: string): Route {
  const [, view, text] = /^#\/(\w+)\??(.*)$/.exec(address) ?? [];
  const query = new URLSearchParams(text);
  const count = (name: string): number | undefined =>
    /^\d{1,15}$/.test(query.get(name) ?? '') ? Number(query.get(name)) : undefined;
  if (view === 'jobs' || view === 'trash') return { view, before: count('before') };
  if (view === 'job') return { view, id: count('id') ?? 0 };
  if (view !== 'files') return { view: 'cluster' };
  const [path, after] = [query.get('path') || '/', query.get('after') ?? undefined];
  return { view, path, after, from: count('from') };
}
