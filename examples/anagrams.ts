// A classic MapReduce job: the words that are made of the same letters.
//   dfs job submit examples/anagrams.ts --input PATH --output PATH [--param shortest=5]
import { defineJob } from 'hyrax';

export default defineJob<string, string>({
  map(line, emit, { params }) {
    for (const word of line.toLowerCase().match(/\p{L}+/gu) ?? []) {
      const letters = [...word].sort();
      if (letters.length >= Number(params.shortest ?? 1)) emit(letters.join(''), word);
    }
  },
  reduce(letters, words, emit) {
    const different = [...new Set(words)].sort();
    if (different.length > 1) emit(letters, different.join(' '));
  },
});
