import { defineConfig } from 'vitest/config';
import { SUITES } from './test/suites.config.ts';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    exclude: [`test/${SUITES}/**`],
    // Only a guard against hangs: no test asserts on speed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
    // Tests talk only to loopback, and loading a bundle of authorities doubles the start of each process.
    env: { NODE_EXTRA_CA_CERTS: '' },
  },
});
