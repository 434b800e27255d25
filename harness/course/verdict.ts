import { join } from 'node:path';
import type { Failure, Outcome } from '../runner/outcome.ts';
import { type Kata, testNamesOf } from './catalogue.ts';

export interface Verdict {
  status: 'passed' | 'failed' | 'unavailable';
  passed: number;
  total: number;
  /** The test that `failure` is from, if it is from one. */
  test?: string;
  /** The first thing to mend. */
  failure?: Failure;
  /** What the code printed while it loaded, and in that test if its timeline does not show it. */
  output: string;
  /** What else the learner should know. Each is a sentence, and a command on a line of its own. */
  notes?: string[];
}

export function testPathOf(kata: Kata): string {
  return join(kata.root, kata.dir, kata.testFile);
}

/** A kata passes when every one of its original tests has run and passed, and nothing else broke. */
export function judge(kata: Kata, { tests, problems, output }: Outcome): Verdict {
  const names = testNamesOf(kata);
  const notPassed = names.filter(
    (name) => !tests.some((test) => test.name === name && test.state === 'passed'),
  );
  const counts = { passed: names.length - notPassed.length, total: names.length, output };

  const lack = tests.find((test) => test.failure?.kind === 'unavailable')?.failure;
  if (lack) return { ...counts, status: 'unavailable', failure: lack };

  const failed = tests.find((test) => test.failure);
  const fatal = problems.find((problem) => problem.kind !== 'unhandled');
  if (failed && !fatal) {
    const { name, failure } = failed;
    const printed = [output, failure?.steps ? '' : failed.output].filter(Boolean).join('\n');
    return { ...counts, status: 'failed', test: name, failure, output: printed };
  }
  const problem = fatal ?? problems[0];
  if (problem) {
    // Nothing ties it to a test, so the last one that printed is the nearest.
    const printed = [output, tests.findLast((test) => test.output)?.output].filter(Boolean);
    return { ...counts, status: 'failed', failure: problem, output: printed.join('\n') };
  }
  if (notPassed.length === 0) return { ...counts, status: 'passed' };

  const sentence =
    'This test was skipped or is missing, and a kata passes only when all its tests do.';
  return { ...counts, status: 'failed', test: notPassed[0], failure: { kind: 'error', sentence } };
}
