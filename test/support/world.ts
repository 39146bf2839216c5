import { seededRandom } from '../../mapreduce/plan/random.ts';

/** A clock that moves only when told to, and chance that follows from a seed. */
export function fakeWorld(seed = 1) {
  let nowMs = 0;
  return {
    now: () => nowMs,
    random: seededRandom(seed, 0),
    advance(ms: number) {
      nowMs += ms;
    },
  };
}

export function seededBytes(length: number, seed = 1) {
  const random = seededRandom(seed, 0);
  const words = Uint32Array.from({ length: Math.ceil(length / 4) }, () => random() * 2 ** 32);
  return Buffer.from(words.buffer, 0, length);
}
