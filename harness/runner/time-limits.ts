// Runs in the worker, before each test file.
import { url } from 'node:inspector';
import { beforeEach, inject, vi } from 'vitest';

// Time that is spent at a breakpoint says nothing of the code.
if (url() !== undefined) vi.setConfig({ testTimeout: 0, hookTimeout: 0 });

// A test with a longer limit of its own may be silent for that long.
beforeEach(({ task }) => {
  if (inject('wantsProgress')) process.send?.({ testLimitMs: task.timeout }, () => {});
});
