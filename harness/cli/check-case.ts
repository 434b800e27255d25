import { SetupError } from '../basics/setup-error.ts';
import { testNamesOf } from '../course/catalogue.ts';
import type { Course } from '../course/course.ts';
import { judge, testPathOf } from '../course/verdict.ts';
import { assertReachable } from '../postgres/health.ts';
import { startServer } from '../postgres/server.ts';
import { Runner } from '../runner/runner.ts';
import { NoSuchCase, caseNamed } from '../sweep/cases.ts';
import { failureView, outputView, storyView } from '../views/failure-view.ts';
import { marks, pageWidth, wrapped } from '../views/text.ts';

const remedy =
  'Check the kata, and copy the command after "Run it alone". An edit can move a case.';

/** Runs one case of a sweep or a property. It says nothing of the kata as a whole, so progress is not saved. */
export async function checkCase(
  course: Course,
  names: string[],
  given: string,
  { all, json, contexts }: { all?: boolean; json?: boolean; contexts?: boolean },
): Promise<number> {
  const [kata, ...others] = names.length > 0 ? course.chooseMany(names) : [];
  if (!kata || others.length > 0 || all || json) {
    throw new SetupError(
      '--case takes the name of one kata, and no other option but --contexts.',
      remedy,
    );
  }
  const [, number, onlyCase = ''] = /^(\d+):(.+)$/.exec(given) ?? [];
  const name = testNamesOf(kata)[Number(number) - 1];
  const noSuchCase = new SetupError(`${kata.slug} has no case "${given}".`, remedy);
  const isOfProperty = /^-?\d{1,10}(:\d+)+$/.test(onlyCase);
  if (!name || !(isOfProperty || caseNamed(onlyCase))) throw noSuchCase;

  await using started = await startServer();
  await using runner = await Runner.open(course.root, { provide: { onlyCase, recordAll: true } });
  const [outcome] = await runner.run(started.server, [testPathOf(kata)], {
    onlyTests: [name],
    watchContexts: contexts,
  });
  await assertReachable(started.server);
  const test = outcome?.tests.find((it) => it.name === name);
  const isSweep = test?.cases !== undefined;
  const isOtherKind =
    test && test.state !== 'skipped' && (!test.isProperty || isSweep === isOfProperty);
  const isAbsent = test?.failure?.sentence.startsWith(NoSuchCase.name);
  if (!outcome || isOtherKind || isAbsent) throw noSuchCase;

  if (test?.state !== 'passed' || outcome.problems.length > 0) {
    const verdict = judge(kata, outcome);
    console.log(failureView(course.root, verdict, pageWidth()));
    return verdict.status === 'unavailable' ? 2 : 1;
  }
  const parts = [
    wrapped(`${marks.passed} ${name}`, pageWidth()),
    storyView(test, pageWidth()),
    outputView(outcome.output, pageWidth()),
    `This case passes. To try them all: npm run kata -- check ${kata.slug}`,
  ];
  console.log(parts.filter(Boolean).join('\n\n'));
  return 0;
}
