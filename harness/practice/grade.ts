import type { Kata } from '../course/catalogue.ts';
import { type Files, readTextIfAny } from '../course/files.ts';
import { solutionOf } from '../course/solution.ts';
import { ownTestFile } from '../course/starters.ts';
import { type WrongFix, otherFixesOf, wrongFixesOf } from '../course/variants.ts';
import type { Failure, Outcome } from '../runner/outcome.ts';
import { ownTestPathOf } from './own-test.ts';

/** Runs the learner's test on the starter with these files changed. It gives nothing if a save stops it. */
export type Attempt = (changes: Files) => Promise<Outcome | undefined>;

export interface Failed {
  test?: string;
  failure: Failure;
  output: string;
}

/** How far a test has got. Each of its `flaw`s ends the grading. */
export interface Grade {
  onStarter?: Failed;
  /** What it printed, if it passed on the starter. */
  output: string;
  flaw?: Flaw;
  /** The right fix that it rejects, if that is its flaw. */
  rejected?: Failed & { title: string; files: Files };
  right: { passed: number; total: number };
  wrong: { caught: number; total: number; through: WrongFix[] };
  isDone: boolean;
}

export type Flaw =
  | 'missing'
  | 'empty'
  | 'skipped'
  | 'unavailable'
  | 'load'
  | 'slip'
  | 'stuck'
  | 'asserts nothing'
  | 'passes'
  | 'always fails'
  | 'too strict';

/** Grades the learner's test, and tells `report` how far it is. It gives nothing if a save stops it. */
export async function grade(
  kata: Kata,
  attempt: Attempt,
  report: (grade: Grade) => void,
): Promise<Grade | undefined> {
  const solution = { title: 'The course’s own solution', files: solutionOf(kata).files };
  const [right, wrong] = [[solution, ...otherFixesOf(kata)], wrongFixesOf(kata)];
  const state: Grade = {
    output: '',
    right: { passed: 0, total: right.length },
    wrong: { caught: 0, total: wrong.length, through: [] },
    isDone: false,
  };
  const end = (flaw?: Flaw): Grade => ({ ...state, flaw, isDone: true });

  const source = readTextIfAny(ownTestPathOf(kata));
  if (source === undefined) return end('missing');
  const first = await attempt({});
  if (!first) return undefined;
  state.onStarter = failedIn(first);
  state.output = [first.output, ...first.tests.map(({ output }) => output)].join('\n').trim();
  const flaw = flawOnStarter(first, state.onStarter?.failure, source);
  if (flaw) return end(flaw);

  for (const fix of right) {
    report(state);
    const outcome = await attempt(fix.files);
    if (!outcome) return undefined;
    const failed = failedIn(outcome);
    if (failed) {
      state.rejected = { ...fix, ...failed };
      const isAlike = fix === solution && wordsOf(failed) === wordsOf(state.onStarter);
      return end(isAlike ? 'always fails' : 'too strict');
    }
    state.right.passed++;
  }
  for (const fix of wrong) {
    report(state);
    const outcome = await attempt(fix.files);
    if (!outcome) return undefined;
    if (failedIn(outcome)) state.wrong.caught++;
    else state.wrong.through.push(fix);
  }
  return end();
}

function failedIn({ tests, problems, output }: Outcome): Failed | undefined {
  const test = tests.find(({ failure }) => failure);
  const failure = problems.find(({ kind }) => kind !== 'unhandled') ?? test?.failure ?? problems[0];
  if (!failure) return undefined;
  if (failure !== test?.failure) return { failure, output };
  return { test: test.name, failure, output: failure.steps ? output : test.output };
}

function flawOnStarter(
  { tests }: Outcome,
  failure: Failure | undefined,
  source: string,
): Flaw | undefined {
  if (failure?.sentence.startsWith('No test ')) return 'empty';
  if (!failure) {
    if (tests.length === 0) return 'empty';
    if (tests.every(({ state }) => state === 'skipped')) return 'skipped';
    return /^(?!\s*(\/\/|\/?\*|import )).*\b(expect(\.(soft|poll|fail))?\(|assert\b)/m.test(source)
      ? 'passes'
      : 'asserts nothing';
  }
  if (failure.kind === 'load' || failure.kind === 'unavailable') return failure.kind;
  if (failure.kind === 'timeout' || failure.kind === 'crash') return 'stuck';
  // An error that the starter throws may well be the incident. One of these in the test is not.
  const isSlip = /^(Reference|Type|Syntax)Error: /.test(failure.sentence);
  const isInTest = failure.location?.includes(`/${ownTestFile}:`) ?? true;
  return isSlip && isInTest ? 'slip' : undefined;
}

const wordsOf = (failed?: Failed): string =>
  [failed?.test, failed?.failure.sentence, failed?.failure.comparison].join('\n');
