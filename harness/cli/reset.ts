import { SetupError } from '../basics/setup-error.ts';
import type { Kata } from '../course/catalogue.ts';
import type { Course } from '../course/course.ts';
import { restoreStarter } from '../course/reset.ts';
import { editedFiles, readStarter, shopPath } from '../course/starters.ts';
import { resetMessage } from '../views/reset-view.ts';
import { confirm } from './confirm.ts';

export interface ResetOptions {
  yes?: boolean;
  tests?: boolean;
}

export async function reset(
  course: Course,
  name: string | undefined,
  { yes, tests }: ResetOptions,
): Promise<number> {
  const kata = name?.toLowerCase() === shopPath ? undefined : course.choose(name);
  if (tests) return resetTests(kata);
  const path = kata?.path ?? shopPath;
  const edited = editedFiles(course.root, path, readStarter(course.root, path));

  if (edited.length === 0) {
    console.log(`katas/${path} is already as it started.`);
  } else if (yes || (await confirm(`Restore ${edited.join(', ')} in katas/${path}?`))) {
    console.log(resetMessage(restoreStarter(course.root, path)));
  } else {
    return 0;
  }
  if (kata) await course.progress.update(kata, { status: 'pending' });
  return 0;
}

/** It asks nothing, as the fix is not touched and the edited tests are backed up. */
function resetTests(kata?: Kata): number {
  if (!kata) throw new SetupError('katas/shop has no tests.', 'Name a kata, or leave out --tests.');
  const { root, path, testFile, starter } = kata;
  const isEdited = editedFiles(root, path, starter).includes(testFile);
  const backup = restoreStarter(root, path, testFile);
  console.log(
    isEdited
      ? `The original ${testFile} is back, and your code is untouched.${backup ? ` Your tests are in ${backup}` : ''}`
      : `${testFile} is already the original.`,
  );
  return 0;
}
