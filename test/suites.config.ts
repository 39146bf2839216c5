import { defineConfig } from 'vitest/config';

/** These need more than Node, or take long. Each has a script of its own. */
export const SUITES = '{interop,browser,demos,deploy,linearizability,package,packages}';

export default defineConfig({
  test: {
    include: [`test/${SUITES}/**/*.test.ts`],
    // Only a guard against hangs.
    testTimeout: 600_000,
    hookTimeout: 600_000,
    maxWorkers: 1,
    maxConcurrency: 2,
  },
});
