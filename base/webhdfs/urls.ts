export const WEBHDFS_PREFIX = '/webhdfs/v1';

export function encodePath(path: string): string {
  return path.split('/').map(encodeURIComponent).join('/');
}

/** The path and query of a request's URL. */
export function webhdfsTarget(
  path: string,
  parameters: Record<string, string | number | boolean | undefined>,
): string {
  const query = Object.entries(parameters)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}=${encodeURIComponent(String(value))}`);
  return `${WEBHDFS_PREFIX}${encodePath(path)}?${query.join('&')}`;
}
