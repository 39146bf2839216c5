import { deserialize, serialize } from 'node:v8';
import { connect, type RDD } from 'hyrax';
import { serve } from './serve.ts';

const sc = await connect();
const filters = new Map<string, RDD<number>>();
let encoded = serialize(undefined);

await serve({
  async prepare(size, tasks) {
    const names = new Set(Array.from({ length: Number(size) }, (_, index) => `user-${index}`));
    encoded = serialize(names);
    const filter = sc.range(Number(tasks), Number(tasks)).filter(() => names.has('user-0'));
    filters.set(size, filter);
    return filter.count();
  },
  count: async (size) => filters.get(size)?.count(),
  async decode() {
    const start = performance.now();
    deserialize(encoded);
    return (performance.now() - start) / 1000;
  },
});
await sc.close();
