import type { TestUserConfig } from 'vitest/config';

/** How katas are tested, by plain vitest and by the command line alike. */
export const kataSettings = {
  include: ['katas/**/*.test.ts'],
  setupFiles: ['harness/runner/time-limits.ts'],
  testTimeout: 10_000,
  chaiConfig: { truncateThreshold: 120 },
} satisfies TestUserConfig;
