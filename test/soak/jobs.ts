// The soak's jobs: each is run while faults strike, and compared with a result worked out here.
import { deepStrictEqual } from 'node:assert';
import { compiledPath } from '../../base/package.ts';
import { zipfText } from '../../cli/tour/zipf-text.ts';
import type { Endpoint } from '../../client/master.ts';
import { seededRandom } from '../../mapreduce/plan/random.ts';
import { dfs } from '../support/cluster.ts';

// The built package, as a user has it, so that the executors' code and ours are the same.
const { connect }: typeof import('../../index.ts') = await import(compiledPath('index.js'));
type Context = Awaited<ReturnType<typeof connect>>;

interface Round {
  sc: Context;
  endpoint: Endpoint;
  input: string;
  output: string;
  lines: string[];
  partitions: number;
}

function countsOf(lines: string[]): string[] {
  const counts = new Map<string, number>();
  for (const word of lines.flatMap((line) => line.split(' ')))
    counts.set(word, (counts.get(word) ?? 0) + 1);
  return [...counts].map(([word, count]) => `${word}\t${count}`).sort();
}

async function linesIn(sc: Context, folder: string): Promise<string[]> {
  let text = '';
  for (const name of await sc.fs.readdir(folder))
    text += await sc.fs.readFile(`${folder}/${name}`, 'utf8');
  return text.split('\n').slice(0, -1);
}

const JOBS: Record<string, (round: Round) => Promise<void>> = {
  async 'submitted word counts'({ sc, endpoint, input, output, lines }) {
    const args = ['job', 'submit', 'wordcount', '--input', input, '--output', output];
    for (;;) {
      const { code, stderr } = await dfs(args, {
        env: { DFS_URL: endpoint.url, DFS_TOKEN: endpoint.token },
      });
      if (code === 0) break;
      // A new command that finds no master fails at once, by design. One that has begun must not.
      if (stderr.includes('Submitted') || !stderr.includes('does not answer'))
        throw new Error(stderr);
    }
    deepStrictEqual((await linesIn(sc, output)).sort(), countsOf(lines));
  },

  async sorts({ sc, input, output, lines, partitions }) {
    await sc
      .textFile(input)
      .sortBy((line) => line, partitions)
      .saveAsTextFile(output);
    deepStrictEqual(await linesIn(sc, output), lines.toSorted());
  },

  async 'shuffles keyed at random'({ sc, input, lines, partitions }) {
    const seen = sc.accumulator(0);
    const scattered = await sc
      .textFile(input)
      .map((line) => {
        seen.add(1);
        return [Math.floor(Math.random() * 100), line];
      })
      .groupByKey(partitions)
      .flatMap(([, group]) => group)
      .repartition(partitions + 1)
      .collect();
    deepStrictEqual([scattered.sort(), seen.value], [lines.toSorted(), lines.length]);
  },

  async 'cached joins'({ sc, input, lines, partitions }) {
    const counts = sc
      .textFile(input)
      .flatMap((line) => line.split(' '))
      .map((word) => [word, 1])
      .reduceByKey((a, b) => a + b, partitions)
      .cache();
    let total = counts;
    for (let round = 0; round < 2; round++) {
      total = total.join(counts.repartition(2)).mapValues(([a, b]) => a + b);
      await total.count();
    }
    const tripled = await total.map(([word, count]) => `${word}\t${count / 3}`).collect();
    deepStrictEqual(tripled.sort(), countsOf(lines));
  },
};

export async function runJobs(
  endpoint: Endpoint,
  options: { seed: number; isOver(): boolean },
): Promise<string> {
  const random = seededRandom(options.seed, 1);
  const sc = await connect(endpoint);
  const names = Object.keys(JOBS);
  const passed = names.map(() => 0);
  try {
    for (let round = 0; !options.isOver(); round++) {
      const text = Buffer.concat([
        ...zipfText({ bytes: 500_000 + random() * 2_000_000, vocabulary: 20_000, seed: random() }),
      ]);
      const folder = `/soak-jobs/${round}`;
      const [input, output] = [`${folder}/in`, `${folder}/out`];
      await sc.fs.writeFile(input, text, { chunkSize: 100_000 + Math.floor(random() * 400_000) });
      const lines = text.toString().split('\n').slice(0, -1);
      const kind = round % names.length;
      await JOBS[names[kind]]({
        sc,
        endpoint,
        input,
        output,
        lines,
        partitions: 1 + Math.floor(random() * 6),
      }).catch((error) => {
        throw new Error(
          `round ${round} of the jobs (${names[kind]}): ${error.message.slice(0, 2000)}`,
        );
      });
      passed[kind]++;
      await sc.fs.rm(folder, { recursive: true });
    }
  } finally {
    await sc.close();
  }
  return `jobs, all with the right output: ${names.map((name, kind) => `${passed[kind]} ${name}`).join(', ')}`;
}
