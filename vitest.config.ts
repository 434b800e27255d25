import { defineConfig } from 'vitest/config';
import { secondCopy } from './harness/runner/second-copy.ts';
import { kataSettings } from './harness/runner/settings.ts';

export default defineConfig({
  plugins: [secondCopy],
  test: { ...kataSettings, globalSetup: ['harness/runner/global-setup.ts'] },
});
