// Jobs that are hard to export, and a way to get the arguments of the command that an export prints.
import { execFileSync } from 'node:child_process';

/** Keys and values of every kind, with a `combine` and a `reduce` that both depend on order. */
export const AWKWARD_JOB = `
  import { defineJob } from 'hyrax';
  console.log('loading');
  const keysOf = (word: string) => [
    word, word.length * 7 - 20, -0.5 * word.length, BigInt(word.length) ** 30n, [word.length, word[0]],
    word.length % 2 ? { b: 1, a: word[0] } : { a: word[0], b: 1 }, new Date(word.length * 1e11),
    word[0] + '\\t\\n\\r\\0!~\\ud800', '', null, undefined, word.length > 3, Uint8Array.of(word.length, 255),
  ];
  export default defineJob<unknown, { words: string[]; count: number; files: Set<string> }>({
    map(line, emit, { inputPath, params, counters }) {
      counters.add('lines');
      if (line.length % 50 === 0) process.stdout.write('not a record');
      const [word] = line.split(' ');
      if (!word) return;
      for (const key of keysOf(word))
        emit(key, { words: [word + params.mark], count: 1, files: new Set([inputPath]) });
    },
    combine: (a, b) => ({
      words: [a.words[0], b.words.at(-1)],
      count: a.count + b.count,
      files: new Set([...a.files, ...b.files]),
    }),
    reduce(key, values, emit, { params, counters, inputPath }) {
      counters.add('keys');
      console.log('reducing');
      const all = [...values];
      const count = all.reduce((sum, value) => sum + value.count, 0);
      const files = new Set(all.flatMap((value) => [...value.files]));
      emit([key, typeof key], { first: all[0].words[0], last: all.at(-1).words.at(-1), count, files });
      if (key === null) emit('no value, and no tab: ' + params.mark + inputPath);
      if (key === true) emit('two\\nlines', '');
    },
  });`;

export const MARK = 'mark=\'a "b"\t$c=é';

/** With no `combine`, every value must come in input order. */
export const ORDERED_JOB = `export default {
  map: (line, emit) => emit(line.length % 12, line.slice(0, 3)),
  reduce: (key, values, emit) => emit(key, [...values].join('|')),
};`;

/** What a shell makes of the command, without its first two words. */
export function argumentsOf(command: string) {
  const script = `mapred() { shift; printf '%s\\0' "$@"; }\n${command}`;
  return execFileSync('sh', ['-c', script], { encoding: 'utf8' }).split('\0').slice(0, -1);
}
