import { connect } from 'hyrax';
import { LRUCache } from 'lru-cache';

const cache = new LRUCache<number, number>({ max: 100, ttl: 60_000 });

function steps(n: number): number {
  if (n === 1) return 0;
  const known = cache.get(n) ?? 1 + steps(n % 2 ? 3 * n + 1 : n / 2);
  cache.set(n, known);
  return known;
}

const sc = await connect();
console.log(await sc.parallelize([6, 7, 27, 97, 27]).map(steps).collect());
await sc.close();
