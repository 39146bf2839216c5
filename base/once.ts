/** Makes a value once for each key. A failure is forgotten, so that the next call tries again. */
export function once<T>(
  cache: Map<string, Promise<T>>,
  key: string,
  make: () => Promise<T>,
): Promise<T> {
  const result =
    cache.get(key) ??
    make().catch((error) => {
      cache.delete(key);
      throw error;
    });
  cache.set(key, result);
  return result;
}
