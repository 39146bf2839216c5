import { seededRandom } from '../../mapreduce/plan/random.ts';
import { MiB } from '../../protocol/limits.ts';

const CONSONANTS = 'tnshrdlcmwfgpbvk';
const VOWELS = 'eaoiu';
/** One word in this many, after the commonest few, has a letter beyond ASCII. */
const FOREIGN_EVERY = 40;
const FOREIGN_LETTERS = ['é', 'ü', 'ñ', 'ø', 'ж', '語'];
const WORDS_PER_LINE = { least: 6, most: 18 };

/** A different pronounceable word for each rank. The commoner it is, the shorter. */
function wordOf(rank: number): string {
  const syllables = CONSONANTS.length * VOWELS.length;
  let word = '';
  for (let rest = rank + 1; rest > 0; rest = Math.floor((rest - 1) / syllables)) {
    const syllable = (rest - 1) % syllables;
    word += CONSONANTS[syllable % CONSONANTS.length] + VOWELS[syllable % VOWELS.length];
  }
  const isForeign = rank % FOREIGN_EVERY === FOREIGN_EVERY - 1;
  return isForeign
    ? word + FOREIGN_LETTERS[Math.floor(rank / FOREIGN_EVERY) % FOREIGN_LETTERS.length]
    : word;
}

/** Lines of words, the nth commonest of which is n times rarer than the first, as in real text. */
export function* zipfText(options: {
  bytes: number;
  vocabulary: number;
  seed: number;
}): Generator<Buffer> {
  const { bytes, vocabulary, seed } = options;
  const random = seededRandom(seed, 0);
  const words = Array.from({ length: vocabulary }, (_, rank) => wordOf(rank));
  // Inverts the integral of 1/x, taken from 0.5 to the last rank plus 0.5.
  const span = Math.log(2 * vocabulary + 1);
  const draw = (): string => words[Math.floor(Math.exp(random() * span) / 2 - 0.5)];
  const { least, most } = WORDS_PER_LINE;
  for (let written = 0; written < bytes; ) {
    let text = '';
    while (text.length < Math.min(MiB, bytes - written)) {
      const count = least + Math.floor(random() * (most - least + 1));
      for (let index = 1; index <= count; index++) text += draw() + (index < count ? ' ' : '\n');
    }
    const piece = Buffer.from(text);
    written += piece.length;
    yield piece;
  }
}
