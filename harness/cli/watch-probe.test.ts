import { EventEmitter } from 'node:events';
import { watch } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { scratchFolder } from '../testing/scratch.ts';
import { reportsChanges } from './watch-probe.ts';

vi.mock('node:fs', async (original) => {
  const fs = await original<typeof import('node:fs')>();
  return { ...fs, watch: vi.fn(fs.watch) };
});

test('a watch that starts late, as on macOS, is not taken for a deaf one', async () => {
  vi.mocked(watch).mockImplementationOnce((...args) => {
    setTimeout(() => watch(...args), 200);
    return new EventEmitter();
  });
  expect(await reportsChanges(scratchFolder())).toBe(true);
});

test('a watch that hears nothing is', async () => {
  vi.mocked(watch).mockImplementationOnce(() => new EventEmitter());
  expect(await reportsChanges(scratchFolder())).toBe(false);
});
