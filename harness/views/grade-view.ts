import { counted } from '../basics/counted.ts';
import type { Kata } from '../course/catalogue.ts';
import type { Files } from '../course/files.ts';
import { ownTestFile } from '../course/starters.ts';
import { diffsOf } from '../practice/cards.ts';
import type { Failed, Flaw, Grade } from '../practice/grade.ts';
import { diffsView } from './diff-view.ts';
import { failureView, outputView } from './failure-view.ts';
import { prose } from './prose.ts';
import { marks, styled, wrapped } from './text.ts';

const flaws: Readonly<Record<Flaw, string>> = {
  missing: `There is no ${ownTestFile}. Quit and start again, to have a new one made.`,
  empty:
    "Your file has no test in it. Add one: `test('what must hold', async ({ shop }) => { … })`.",
  skipped: 'All your tests are skipped, so none can fail. Take off the `.skip` or the `.todo`.',
  unavailable: 'Your test cannot be graded on this server.',
  load: 'Your test could not be loaded. That fails on any code, so it says nothing of the starter.',
  slip: 'Your test stops at a mistake of its own, and not at the shop’s fault.',
  stuck:
    'Your test never finishes on the starter, and a timeout does not say why. Await work that may hang through `wire.finished` or `unlessStarved`.',
  'asserts nothing':
    'Your test asserts nothing, so it passes on the broken starter. Make the incident happen, and `expect` what the goal promises.',
  passes:
    'Your test passes on the broken starter, so it does not find the fault. What must happen first, or at the same time, for the incident to occur?',
  'always fails':
    'Your test fails on the solution just as it does on the starter, so the fault is not why it fails. Check its set-up, and what it expects.',
  'too strict':
    'Your test rejects a right fix. It asks for something that the goal does not, such as a statement that this fix never sends.',
};

export interface GradeViewOptions {
  /** Which of the wrong fixes that get through to show. It may be any number. */
  through: number;
  hasPassed: boolean;
  /** Whether the learner has asked to see a right fix, although the kata has not passed. */
  showsRejected: boolean;
}

/** The findings so far, and then the evidence for the last of them. */
export function gradeView(
  kata: Kata,
  grade: Grade,
  options: GradeViewOptions,
  width: number,
): string {
  const { flaw, onStarter, rejected, right, wrong, isDone } = grade;
  const failure = (where: string, failed: Failed): string => {
    // That command would run the kata's own tests.
    const shown = { ...failed, failure: { ...failed.failure, replayCommand: undefined } };
    return `${styled('bold', where)}\n\n${failureView(kata.root, { ...shown, status: 'failed' }, width)}`;
  };
  const diffOf = (files: Files): string => diffsView(diffsOf(kata, files), 4);
  const fix = wrong.through[options.through % wrong.through.length];

  if (flaw) {
    const where = flaw === 'too strict' ? 'On the right fix:' : 'On the starter:';
    const failed = flaw === 'too strict' ? rejected : onStarter;
    const code =
      rejected && (options.hasPassed || options.showsRejected)
        ? `${prose(`The fix: ${rejected.title}.`, width)}\n\n${diffOf(rejected.files)}`
        : 'Press s to see that fix, which gives the kata away.';
    return [
      prose(`${marks.failed} ${flaws[flaw]}`, width),
      flaw === 'too strict' && code,
      failed && flaw !== 'empty' ? failure(where, failed) : outputView(grade.output, width),
    ]
      .filter(Boolean)
      .join('\n\n');
  }

  const isFull = isDone && wrong.through.length === 0;
  const every = { 1: 'the right fix', 2: 'both right fixes' }[right.total];
  const findings = [
    `${marks.passed} Your test fails on the starter.`,
    right.passed === right.total &&
      `${marks.passed} It passes on ${every ?? `all ${right.total} right fixes`}.`,
    isDone &&
      `${isFull ? marks.passed : marks.unavailable} It catches ${wrong.caught} of ${counted(wrong.total, 'wrong fix', 'wrong fixes')}.`,
  ];
  const ending = options.hasPassed
    ? 'That is every one. You have written the test that this kata needs.'
    : `That is every one. To mend the kata itself, quit, and run:\nnpm start -- ${kata.slug}`;
  const evidence = fix
    ? `${prose(`**This wrong fix gets through:** ${fix.title}. ${fix.fails}`, width)}\n\n${diffOf(fix.files)}`
    : onStarter && failure('On the starter:', onStarter);
  return [
    wrapped(findings.filter(Boolean).join('\n'), width),
    isFull ? wrapped(ending, width) : evidence,
  ].join('\n\n');
}

export function gradingStatus({ right, wrong, isDone }: Grade): string {
  if (isDone) return 'Save to grade it again.';
  return right.passed < right.total
    ? `Trying right fix ${right.passed + 1} of ${right.total}…`
    : `Trying wrong fix ${wrong.caught + wrong.through.length + 1} of ${wrong.total}…`;
}
