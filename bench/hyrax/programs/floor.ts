// Each program's callbacks in a bare loop. Reading, decoding and grouping are outside the clock.
import { createReadStream } from 'node:fs';
import { occurrencesIn } from './inverted-index.ts';
import { damped, edgeOf, ROUNDS, sharesOf } from './pagerank.ts';
import { serve } from './serve.ts';
import { keyOf } from './sort.ts';
import { doubled } from './trivial-action.ts';
import { add, withOne, wordsOf } from './word-count.ts';

/** Results are stored here, or the compiler would drop the work of making them. */
export const kept: { record?: unknown; total: number } = { total: 0 };

function timed(work: () => void): number {
  const startMs = performance.now();
  work();
  return (performance.now() - startMs) / 1000;
}

async function* linesOf(file: string): AsyncGenerator<string[]> {
  let rest = '';
  for await (const text of createReadStream(file, 'utf8')) {
    const lines = `${rest}${text}`.split('\n');
    rest = lines.pop() ?? '';
    yield lines;
  }
}

async function overLines(file: string, work: (line: string) => void): Promise<number> {
  let seconds = 0;
  for await (const lines of linesOf(file)) seconds += timed(() => lines.forEach(work));
  return seconds;
}

function fold(pair: [unknown, number]): void {
  kept.record = pair;
  kept.total = add(kept.total, pair[1]);
}

async function pageRank(file: string): Promise<number> {
  const parsing = await overLines(file, (line) => {
    kept.record = edgeOf(line);
  });
  const links: number[][] = [];
  for await (const lines of linesOf(file)) {
    for (const [from, to] of lines.map(edgeOf)) {
      links[from] ??= [];
      links[from].push(to);
    }
  }
  const pages = links.filter(Boolean);
  const rounds = timed(() => {
    for (let round = 0; round < ROUNDS; round++) {
      for (const targets of pages)
        for (const share of sharesOf([targets, damped(round)])) fold(share);
    }
  });
  return parsing + rounds;
}

await serve({
  'word-count': (file) =>
    overLines(file, (line) => {
      for (const word of wordsOf(line)) fold(withOne(word));
    }),
  sort: (file) =>
    overLines(file, (line) => {
      kept.record = keyOf(line);
    }),
  'inverted-index': (file) =>
    overLines(file, (line) => {
      for (const occurrences of occurrencesIn(line)) fold(occurrences);
    }),
  pagerank: pageRank,
  'trivial-action': async () =>
    timed(() => {
      kept.record = [0, 1].map(doubled);
    }),
});
