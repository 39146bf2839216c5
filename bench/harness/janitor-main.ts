import { createInterface } from 'node:readline';
import { clear, type Litter } from './litter.ts';

const entrusted = new Set<string>();
// The input ends when the benchmark does, even by kill -9.
for await (const line of createInterface(process.stdin)) {
  if (line.startsWith('+')) entrusted.add(line.slice(1));
  else entrusted.delete(line.slice(1));
}
for (const litter of [...entrusted].reverse()) clear(JSON.parse(litter) as Litter);
