import type { Server } from '../postgres/server.ts';
import { type Outcome, notRun } from '../runner/outcome.ts';
import type { RunOptions, Runner } from '../runner/runner.ts';
import type { Kata } from './catalogue.ts';
import { editedFiles, readStarter, shopPath } from './starters.ts';
import { testEditsOf } from './test-edits.ts';
import { type Verdict, judge, testPathOf } from './verdict.ts';

/**
 * Runs katas as the learner has them. Only the original tests earn a pass, so where edited ones
 * pass, the originals are run as well, on the learner's code.
 */
export async function examine(
  runner: Runner,
  server: Server,
  katas: readonly Kata[],
  options: RunOptions = {},
): Promise<{ kata: Kata; verdict: Verdict }[]> {
  const outcomes = await runner.run(server, katas.map(testPathOf), options);
  const results = [];
  for (const [at, kata] of katas.entries()) {
    const edits = testEditsOf(kata);
    const own = judge(kata, outcomes[at] ?? notRun);
    const isRerun = own.status === 'passed' && edits !== 'none';
    const verdict = isRerun ? judge(kata, await runOriginal(runner, server, kata, options)) : own;
    const isOverturned = isRerun && verdict.status === 'failed';
    // A line of the original would be looked for in the edited file.
    if (isOverturned && verdict.failure?.location?.includes(`/${kata.testFile}:`)) {
      verdict.failure.location = undefined;
    }
    const notes = [
      (edits === 'more' || isOverturned) && testsNote(kata, verdict, isOverturned),
      verdict.status === 'failed' && shopNote(kata.root),
    ];
    results.push({ kata, verdict: { ...verdict, notes: notes.filter((it) => it !== false) } });
  }
  return results;
}

async function runOriginal(
  runner: Runner,
  server: Server,
  kata: Kata,
  { onProgress }: RunOptions,
): Promise<Outcome> {
  const file = testPathOf(kata);
  const standIns = { [file]: kata.starter[kata.testFile] ?? '' };
  const [outcome = notRun] = await runner.run(server, [file], { onProgress, standIns });
  return outcome;
}

function testsNote({ slug, testFile }: Kata, { status }: Verdict, isOverturned: boolean): string {
  const earned = status === 'passed' ? ', and they pass too' : '';
  const finding = isOverturned
    ? `Your edited ${testFile} passes, but only the original tests earn a pass, and this is their failure.`
    : `${testFile} has been edited, or is from an older release. Only the original tests earn a pass${earned}.`;
  return `${finding} To restore them and keep your fix:\nnpm run kata -- reset ${slug} --tests`;
}

function shopNote(root: string): string | false {
  return (
    editedFiles(root, shopPath, readStarter(root, shopPath)).length > 0 &&
    'katas/shop has been edited, and every kata depends on it. To restore it, with a backup:\nnpm run kata -- reset shop'
  );
}
