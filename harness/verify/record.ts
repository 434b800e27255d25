import cliTruncate from 'cli-truncate';
import { SetupError } from '../basics/setup-error.ts';
import type { Kata } from '../course/catalogue.ts';
import {
  type RecordedFailure,
  failureKeyOf,
  recordedFailuresOf,
  saveFailures,
} from '../course/failures.ts';
import { type WrongFix, wrongFixesOf } from '../course/variants.ts';
import type { Step } from '../wire/steps.ts';
import type { Testbed } from './testbed.ts';

/** More than a timeline shows of one. */
const longestStatement = 400;

export interface Records {
  kata: Kata;
  /** Those that are current. */
  failures: Map<string, RecordedFailure>;
  /** The wrong fixes that have none. */
  unrecorded: WrongFix[];
}

export function recordsOf(kata: Kata): Records {
  const fixes = wrongFixesOf(kata);
  const failures = recordedFailuresOf(kata, fixes);
  return { kata, failures, unrecorded: fixes.filter(({ name }) => !failures.has(name)) };
}

/** Runs each wrong fix that has no current record against the test that catches it. */
export async function recordFailures(
  testbed: Testbed,
  { kata, failures, unrecorded }: Records,
): Promise<void> {
  const versions = unrecorded.map(({ name, files, caughtBy }) => ({
    name,
    files,
    onlyTest: caughtBy,
  }));
  const outcomes = await testbed.run(kata, versions);

  for (const [at, fix] of unrecorded.entries()) {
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
