import cliTruncate from 'cli-truncate';
import { SetupError } from '../basics/setup-error.ts';
import type { Kata } from '../course/catalogue.ts';
import { failureKeyOf, recordedFailuresOf, saveFailures } from '../course/failures.ts';
import { type WrongFix, wrongFixesOf } from '../course/variants.ts';
import type { Step } from '../wire/steps.ts';
import type { Testbed } from './testbed.ts';

/** More than a timeline shows of one. */
const longestStatement = 400;

export function unrecordedIn(kata: Kata): WrongFix[] {
  const fixes = wrongFixesOf(kata);
  const recorded = recordedFailuresOf(kata, fixes);
  return fixes.filter(({ name }) => !recorded.has(name));
}

/** Runs each wrong fix that has no current record against the test that catches it. */
export async function recordFailures(testbed: Testbed, kata: Kata): Promise<void> {
  const failures = recordedFailuresOf(kata, wrongFixesOf(kata));
  const fixes = unrecordedIn(kata);
  const versions = fixes.map(({ name, files, caughtBy }) => ({ name, files, onlyTest: caughtBy }));
  const outcomes = await testbed.run(kata, versions);

  for (const [at, fix] of fixes.entries()) {
    const failure = outcomes[at]?.tests.find(({ name }) => name === fix.caughtBy)?.failure;
    if (failure?.kind !== 'assertion') {
      throw new SetupError(
        `In ${kata.slug}, ${fix.name} does not fail "${fix.caughtBy}" by an assertion.`,
        `Run "npm run kata -- verify ${kata.slug}" to see what it does.`,
      );
    }
    const steps = failure.steps?.flatMap(kept);
    failures.set(fix.name, { ...failure, steps, key: failureKeyOf(kata, fix) });
  }
  saveFailures(kata, failures);
}

/** A printed error has the paths of the machine that ran it, and a database is named after its run. */
function kept(step: Step): Step[] {
  const text = step.text.replace(/\bkata_[\da-f]+_\d+/g, 'shop');
  return step.isPrinted ? [] : [{ ...step, text: cliTruncate(text, longestStatement) }];
}
