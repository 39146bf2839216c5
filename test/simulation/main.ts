// npm run simulate [-- --seeds N | --seed N] [--only storage|namespace|scheduler|raft]
import { parseArgs } from 'node:util';
import { simulateNamespace } from './namespace.ts';
import { simulateRaft } from './raft.ts';
import { simulateLargeScheduler, simulateScheduler } from './scheduler.ts';
import { simulateLargeStorage, simulateStorage } from './storage.ts';

const { values } = parseArgs({
  options: {
    seeds: { type: 'string', default: '10000' },
    seed: { type: 'string' },
    only: { type: 'string' },
  },
});
const [first, last] = (values.seed ? [values.seed, values.seed] : [1, values.seeds]).map(Number);
if (!Number.isInteger(first) || !Number.isInteger(last) || last < first) {
  console.error('--seed and --seeds take a whole number');
  process.exit(255);
}

for (const [name, simulate] of Object.entries({
  storage: simulateStorage,
  namespace: simulateNamespace,
  scheduler: simulateScheduler,
  raft: simulateRaft,
})) {
  if (values.only && values.only !== name) continue;
  const startMs = performance.now();
  // A seed with a real database takes a hundred times as long as the others.
  const end = name === 'namespace' ? Math.max(first, Math.ceil(last / 50)) : last;
  for (let seed = first; seed <= end; seed++) {
    try {
      await simulate(seed);
    } catch (error) {
      console.error(error);
      console.error(
        `${name}: seed ${seed} fails. Replay it with npm run simulate -- --seed ${seed}`,
      );
      process.exit(1);
    }
  }
  const seconds = ((performance.now() - startMs) / 1000).toFixed(0);
  console.log(`${name}: seeds ${first} to ${end} pass, in ${seconds} s`);
}

if (!values.seed && !values.only) {
  console.log(simulateLargeStorage());
  console.log(simulateLargeScheduler());
}
