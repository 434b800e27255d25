import { defineConfig } from 'vitest/config';

export default defineConfig(({ mode }) => ({
  // `--mode broken` swaps the service under the same tests. Your own project needs no alias.
  resolve: {
    alias:
      mode === 'broken' ? [{ find: './mended/orders.ts', replacement: '/broken/orders.ts' }] : [],
  },
  test: {
    globalSetup: ['testing/global-setup.ts'],
    // The files share one database, in which they lock tables and plant triggers.
    fileParallelism: false,
    testTimeout: 30_000,
  },
}));
