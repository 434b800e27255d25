import { type Kata, hintsOf, testNamesOf } from '../course/catalogue.ts';
import { type Solution, otherStacks, solutionOf } from '../course/solution.ts';
import { type WrongFix, otherFixesOf, wrongFixesOf } from '../course/variants.ts';
import { judge } from '../course/verdict.ts';
import type { Failure, Outcome, TestOutcome } from '../runner/outcome.ts';
import { renderTimeline } from '../wire/timeline.ts';
import { provokedTexts } from './error-texts.ts';
import type { Version } from './testbed.ts';

/** One version of a kata's code, and what its tests must make of it. */
export interface Trial extends Version {
  /** Says what is wrong with the outcome, if anything is. */
  object: (outcome: Outcome) => string | undefined;
}

export function trialsOf(kata: Kata): Trial[] {
  const solution = solutionOf(kata);
  const mustPass = (outcome: Outcome): string | undefined => objectToFix(kata, outcome);
  return [
    { name: 'starter', files: {}, object: (outcome) => objectToStarter(kata, solution, outcome) },
    { name: 'solution', files: solution.files, object: mustPass },
    ...(solution.beyond === undefined
      ? []
      : [
          {
            name: 'beyond',
            files: { ...solution.files, [kata.testFile]: solution.beyond },
            object: objectToBeyond,
          },
        ]),
    ...otherFixesOf(kata).map(({ name, files }) => ({ name, files, object: mustPass })),
    ...wrongFixesOf(kata).map((fix) => ({
      name: fix.name,
      files: fix.files,
      hurry: { caughtBy: fix.caughtBy },
      object: (outcome: Outcome) => objectToWrongFix(fix, outcome),
    })),
  ];
}

/** What a kata as a whole lacks, given the outcomes of its trials by name. */
export function objectToKata(kata: Kata, outcomes: ReadonlyMap<string, Outcome>): string[] {
  const wrong = [...outcomes].filter(([name]) => name.startsWith('wrong/')).map(([, it]) => it);
  const tests = outcomes.get('solution')?.tests ?? [];
  const hasProperty = tests.some((test) => test.isProperty);
  const onlyPropertyCatches = (outcome: Outcome): boolean =>
    failedIn(outcome).length > 0 && failedIn(outcome).every((test) => test.isProperty);
  const { files, errors } = solutionOf(kata);
  const stray = Object.keys(files).filter((file) => !kata.edit.includes(file));

  const seen = [...outcomes.values()]
    .flatMap(failuresIn)
    .flatMap((failure) => [
      failure.sentence,
      failure.comparison,
      failure.actual,
      ...(failure.steps ?? []).flatMap((step) => [step.text, step.outcome]),
    ]);
  seen.push(...provokedTexts);
  const unseen = errors.filter(
    ({ from, text }) =>
      !otherStacks.some((it) => it === from) && !seen.some((line) => line?.includes(text)),
  );

  return [
    ...unseen.map(({ text }) => `"${text}" is listed under errors, but no failure shows it`),
    ...tests
      .filter((test) => test.isUntold)
      .map(({ name }) => `the property of "${name}" needs "tell", to put its cases into words`),
    hintsOf(kata).length !== 3 && 'hints.md must have three hints, each under a ## heading',
    wrong.length < 2 && 'it needs at least two wrong fixes',
    stray.length > 0 && `the solution has files that learners do not edit: ${stray.join(', ')}`,
    hasProperty &&
      !wrong.some(onlyPropertyCatches) &&
      'no wrong fix gets past the examples, so nothing shows that a sweep or a property is needed',
  ].filter((objection) => typeof objection === 'string');
}

function objectToStarter(kata: Kata, solution: Solution, outcome: Outcome): string | undefined {
  const { test, says } = solution.starterFails;
  const [first] = failedIn(outcome);
  const odd = failuresIn(outcome).find((failure) => failure.kind !== 'assertion');
  if (odd) return `it must fail by assertions alone, but has ${described(odd)}`;
  if (!first?.failure) return 'it passes, so there is nothing to mend';

  const message = `${first.failure.sentence} ${first.failure.comparison ?? ''}`;
  if (first.name !== test || !message.includes(says)) {
    return `it should first fail "${test}" saying "${says}", but fails "${first.name}": ${message}`;
  }
  if (!outcome.tests.some(({ state }) => state === 'passed')) {
    return 'no test passes on it, so nothing shows why the bug shipped';
  }
  const ran = outcome.tests.filter(({ state }) => state !== 'skipped').map(({ name }) => name);
  if (ran.join('\n') !== testNamesOf(kata).join('\n') || ran.length !== outcome.tests.length) {
    return "every test must run, and be a top-level test('a plain name', …)";
  }
  return undefined;
}

function objectToFix(kata: Kata, outcome: Outcome): string | undefined {
  const { failure, test } = judge(kata, outcome);
  if (!failure) return undefined;
  return `it is a correct fix, but ${test ? `fails "${test}" with` : 'has'} ${described(failure)}`;
}

function objectToBeyond(outcome: Outcome): string | undefined {
  const [failure] = failuresIn(outcome);
  if (failure) return `the solution must pass its own tests too, but has ${described(failure)}`;
  const hasSkipped = outcome.tests.some(({ state }) => state !== 'passed');
  return hasSkipped ? 'none of the solution’s own tests may be skipped' : undefined;
}

function objectToWrongFix({ caughtBy }: WrongFix, outcome: Outcome): string | undefined {
  const broken = failuresIn(outcome).find(({ kind }) =>
    ['load', 'crash', 'timeout'].includes(kind),
  );
  if (broken) return `it must run to the end, but has ${described(broken)}`;
  if (failedIn(outcome).length === 0) return 'it is a wrong fix, but passes every test';

  const failure = outcome.tests.find(({ name }) => name === caughtBy)?.failure;
  if (!failure) {
    const names = failedIn(outcome).map(({ name }) => `"${name}"`);
    return `it should fail "${caughtBy}", but fails only ${names.join(', ')}`;
  }
  return failure.kind === 'assertion'
    ? undefined
    : `"${caughtBy}" must fail by an assertion, but has ${described(failure)}`;
}

function failedIn(outcome: Outcome): TestOutcome[] {
  return outcome.tests.filter((test) => test.failure);
}

export function failuresIn(outcome: Outcome): Failure[] {
  return [...outcome.problems, ...outcome.tests.flatMap((test) => test.failure ?? [])];
}

const kindNames: Readonly<Record<Failure['kind'], string>> = {
  assertion: 'a failed assertion',
  timeout: 'a timeout',
  error: 'an error',
  load: 'an import error',
  unhandled: 'an unhandled error',
  crash: 'a crash',
  unavailable: 'a server that cannot run it',
};

function described({ kind, sentence, comparison, steps }: Failure): string {
  const lines = [`${kindNames[kind]}: ${sentence}`, comparison, steps && renderTimeline(steps)];
  return lines.filter(Boolean).join('\n');
}
