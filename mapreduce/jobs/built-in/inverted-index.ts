import { defineJob } from '../define-job.ts';
import { forEachWord } from './words.ts';

export default defineJob<string, string[]>({
  map: (line, emit, { inputPath }) => forEachWord(line, (word) => emit(word, [inputPath])),
  combine(paths, more) {
    // A task reads one file after another, so a repeat is always of the latest.
    for (const path of more) if (path !== paths.at(-1)) paths.push(path);
    return paths;
  },
  reduce(word, lists, emit) {
    emit(word, [...new Set([...lists].flat())].sort().join(','));
  },
});
