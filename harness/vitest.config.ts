import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

/** The harness's own tests. Many start servers and whole runs, which take a while. */
export default defineConfig({
  test: {
    include: ['harness/**/*.test.ts'],
    globalSetup: ['harness/runner/global-setup.ts'],
    // They wait much of the time, so even two cores take two at once.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
