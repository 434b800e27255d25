import type { Standing } from '../board/reporter.ts';
import { type Kata, testNamesOf } from '../course/catalogue.ts';
import type { State } from './pages.ts';

/** What a workshop's board is told of the guide's state. */
export function standingOf(
  state: Pick<State, 'kata' | 'verdict' | 'statuses' | 'hints' | 'needsHelp'>,
  katas: readonly Kata[],
): Standing {
  const { kata, verdict, statuses, hints, needsHelp = false } = state;
  // A test that the learner has added or renamed is their own text, and stays here.
  const failingTest = kata && testNamesOf(kata).find((name) => name === verdict?.test);
  const passed = katas.filter((_, at) => statuses[at] === 'passed').map(({ slug }) => slug);
  return { kata: kata?.slug, failingTest, hints, needsHelp, passed };
}
