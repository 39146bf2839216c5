/**
 * Random numbers from 0 up to 1 that depend only on a seed and a partition, so a task that runs
 * again draws the same ones. Each is a hash of its position in the sequence.
 */
export function seededRandom(seed: number, partition: number): () => number {
  const [low, high] = new Int32Array(Float64Array.of(seed).buffer);
  const stream = mix(mix(mix(low) + high) + partition);
  let position = mix(stream + 1);
  const next = (): number => {
    position = (position + 0x9e3779b9) | 0;
    return mix(mix(position) ^ stream) >>> 0;
  };
  return () => ((next() >>> 11) * 2 ** 32 + next()) / 2 ** 53;
}

function mix(value: number): number {
  const once = Math.imul(value ^ (value >>> 16), 0x21f0aaad);
  const twice = Math.imul(once ^ (once >>> 15), 0x735a2d97);
  return twice ^ (twice >>> 15);
}
