import { defineJob } from '../define-job.ts';
import { forEachWord } from './words.ts';

export default defineJob<string, number>({
  map: (line, emit) => forEachWord(line, (word) => emit(word, 1)),
  combine: (a, b) => a + b,
});
