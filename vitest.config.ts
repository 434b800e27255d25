import { defineConfig } from 'vitest/config';
import { watchCurrent } from './harness/cli/watch-current.ts';
import { decorators } from './harness/runner/decorators.ts';
import { capitalDriveLetter } from './harness/runner/drive-letter.ts';
import { secondCopy } from './harness/runner/second-copy.ts';
import { kataSettings } from './harness/runner/settings.ts';

export default defineConfig(({ mode }) => ({
  plugins: [capitalDriveLetter, decorators, secondCopy, watchCurrent],
  test: {
    ...kataSettings,
    // A learner's own test has no say in a kata's verdict. It runs when it is asked for by name.
    exclude: process.argv.some((it) => it.includes('mine.test')) ? [] : ['**/mine.test.ts'],
    globalSetup: ['harness/runner/global-setup.ts'],
    provide: { watchContexts: mode === 'contexts' },
  },
}));
