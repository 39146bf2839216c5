// The demos' job: a word count that pauses as it goes, so that a fault can strike while it runs.
import { forEachWord } from '../../mapreduce/jobs/built-in/words.ts';
import { defineJob } from '../../mapreduce/jobs/define-job.ts';

const LINES_BETWEEN_NAPS = 25;
/** Nothing ever wakes a wait on this, so each lasts its full time. */
const sleeper = new Int32Array(new SharedArrayBuffer(4));
let lines = 0;

export default defineJob<string, number>({
  map(line, emit, { params }) {
    // Many short naps, which a slowed node stretches as it would real work.
    if (++lines % LINES_BETWEEN_NAPS === 0) Atomics.wait(sleeper, 0, 0, Number(params.napMs));
    forEachWord(line, (word) => emit(word, 1));
  },
  combine: (a, b) => a + b,
});
