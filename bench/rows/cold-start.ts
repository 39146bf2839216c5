import { MB, textFile } from '../harness/inputs.ts';
import { Program } from '../harness/program.ts';
import { race } from '../harness/race.ts';
import type { Row } from '../harness/row.ts';
import { callbacksAlone } from '../hyrax/floor.ts';
import { compile } from '../hyrax/project.ts';
import { sparkCommand } from '../peers/spark.ts';

const WORK = 'Cold start to top five words, 1 MB';

export const coldStart: Row = {
  name: 'cold-start',
  summary: 'from nothing running to the top five words of 1 MB of text',
  async run(bench) {
    const { scope } = bench;
    const input = await textFile(MB);
    return race(bench, {
      targets: { spark: 4, pyspark: 4 },
      async prepare(side) {
        const { argv, ...command } = await (side === 'hyrax'
          ? compile(scope, 'top-words')
          : sparkCommand(scope, side, 'top-words'));
        return async (meter) => {
          const { program, words } = await meter.time(WORK, {}, async (memory) => {
            const program = new Program(scope, { ...command, argv: [...argv, input] });
            memory.add(program.pid);
            return { program, words: await program.nextLine() };
          });
          await program.ended;
          return words;
        };
      },
      floors: async () => ({ [WORK]: await callbacksAlone(scope, 'word-count', input) }),
    });
  },
};
