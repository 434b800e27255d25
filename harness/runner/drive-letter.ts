import type { Plugin } from 'vitest/config';

/**
 * Started from `c:\`, as VS Code's terminal often is, vitest loads its workers from there, and
 * tests import it from `C:\`. To Node those are two modules, and no test is found.
 */
export const capitalDriveLetter: Plugin = {
  name: 'capital-drive-letter',
  configureVitest({ vitest }) {
    const distPath = vitest.distPath.replace(/^[a-z]:/, (drive) => drive.toUpperCase());
    Object.assign(vitest, { distPath });
  },
};
