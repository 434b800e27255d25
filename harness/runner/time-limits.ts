// Runs before each test file. Time that is spent at a breakpoint says nothing of the code.
import { url } from 'node:inspector';
import { vi } from 'vitest';

if (url() !== undefined) vi.setConfig({ testTimeout: 0, hookTimeout: 0 });
