import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SetupError, codeOf, messageOf } from '../basics/setup-error.ts';
import type { Kata } from '../course/catalogue.ts';
import { ownTestFile } from '../course/starters.ts';
import { firstDraftOf } from './first-draft.ts';

export const ownTestPathOf = (kata: Kata): string => join(kata.root, kata.dir, ownTestFile);

/** Makes the learner's own test file unless it is there, and says whether it did. */
export function startOwnTest(kata: Kata): boolean {
  const draft = firstDraftOf(kata);
  try {
    writeFileSync(ownTestPathOf(kata), draft, { flag: 'wx' });
    return true;
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return false;
    throw new SetupError(
      `${kata.dir}/${ownTestFile} could not be made (${messageOf(error)}).`,
      `Make that folder writable. If it is gone, run "npm run kata -- reset ${kata.slug}".`,
    );
  }
}
