import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { simulateRaft } from './raft.ts';

test('a term has one leader, no committed entry is lost, and the databases become equal', () => {
  const total = { terms: 0, committed: 0, reads: 0, installs: 0, wipes: 0 };
  for (let seed = 1; seed <= 500; seed++) {
    try {
      for (const [name, count] of Object.entries(simulateRaft(seed))) total[name] += count;
    } catch (cause) {
      throw new Error(`replay with: npm run simulate -- --seed ${seed}`, { cause });
    }
  }
  // Storms in which nothing happened would prove nothing.
  expect(Math.min(...Object.values(total))).toBeGreaterThan(500);
  expect(simulateRaft(7)).toEqual(simulateRaft(7));
});

/** The production core, with one piece of its text replaced. */
function coreWith(right: string, wrong: string) {
  const dir = mkdtempSync(join(tmpdir(), 'hyrax-test-'));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  cpSync(join(import.meta.dirname, '../../raft/core'), dir, { recursive: true });
  const path = join(dir, 'raft.ts');
  const text = readFileSync(path, 'utf8');
  expect(text.split(right)).toHaveLength(2);
  writeFileSync(path, text.replace(right, wrong));
  const { outputFiles } = buildSync({
    entryPoints: [path],
    bundle: true,
    write: false,
    globalName: 'core',
  });
  return new Function(`${outputFiles[0].text}; return core.Raft;`)();
}

test.each([
  [
    'a vote that is not stored',
    'this.#promise({ votedFor: from })',
    'this.#promises = { ...this.#promises, votedFor: from }',
    /two leaders/,
  ],
  [
    "an older term's entry that is committed by counting",
    'if (leadership.replicated >= opening) this.#commitUpTo',
    'this.#commitUpTo',
    /is lost/,
  ],
  [
    'a read with no quorum',
    'role.leadership.read()',
    "this.#effects.push({ kind: 'confirmed', round: this.nextRound })",
    /stale read/,
  ],
  ['a new disk that votes for any log', ' && !isBefore(last, floor)', '', /is lost|drops data/],
])('the simulator catches %s', (_bug, right, wrong, symptom) => {
  const Core = coreWith(right, wrong);
  expect(() => {
    for (let seed = 1; seed <= 20_000; seed++) simulateRaft(seed, Core);
  }).toThrow(symptom);
});
