import { counted } from '../basics/counted.ts';
import { SetupError } from '../basics/setup-error.ts';
import type { Course } from '../course/course.ts';
import { examine } from '../course/examine.ts';
import { assertReachable } from '../postgres/health.ts';
import { startServer } from '../postgres/server.ts';
import { Runner } from '../runner/runner.ts';
import { failureView, notesView } from '../views/failure-view.ts';
import { progressView } from '../views/progress-view.ts';
import { marks, pageWidth, tally } from '../views/text.ts';
import { checkCase } from './check-case.ts';
import { Meter } from './meter.ts';

export interface CheckOptions {
  all?: boolean;
  older?: boolean;
  contexts?: boolean;
  case?: string;
  json?: boolean;
}

export async function check(
  course: Course,
  names: string[],
  options: CheckOptions,
): Promise<number> {
  if (options.all && names.length > 0) {
    throw new SetupError('check takes either names or --all.', 'Leave one of them out.');
  }
  if (options.older && (options.all || names.length > 0 || options.case !== undefined)) {
    throw new SetupError('--older chooses the katas itself.', 'Give no names, --all or --case.');
  }
  if (options.case !== undefined) return checkCase(course, names, options.case, options);
  const named = names.length > 0 ? course.chooseMany(names) : undefined;
  const current = options.all ? undefined : course.progress.firstUnsolved(course.katas);
  const older = options.older ? course.progress.passedOnOlderTests(course.katas) : undefined;
  const katas = older ?? named ?? (current ? [current] : course.katas);
  if (katas.length === 0 && !options.json) {
    console.log('No pass was earned on older tests.');
    return 0;
  }

  await using started = await startServer();
  await using runner = await Runner.open(course.root);
  const meter = new Meter();
  let done = 0;
  meter.flash(`Checking ${counted(katas.length, 'kata')}`);
  const results = await examine(runner, started.server, katas, {
    watchContexts: options.contexts,
    onProgress: (progress) => {
      const [only, ...others] = katas;
      if (only && others.length === 0)
        meter.flash(`Checking ${only.slug}: ${progressView(only, progress)}`);
    },
    onFileDone: () => {
      if (katas.length > 1) meter.show(`Checked ${++done} of ${katas.length}`);
    },
  });
  meter.clear();
  await assertReachable(started.server);

  for (const { kata, verdict } of results) await course.progress.record(kata, verdict.status);
  const failed = results.filter(({ verdict }) => verdict.status === 'failed');
  const unavailable = results.filter(({ verdict }) => verdict.status === 'unavailable');

  if (options.json) {
    const rows = results.map(({ kata, verdict }) => ({ slug: kata.slug, status: verdict.status }));
    console.log(JSON.stringify({ postgres: started.server.kind, katas: rows }, null, 2));
  } else {
    for (const { kata, verdict } of results) {
      const { status, passed, total } = verdict;
      const result =
        status === 'unavailable' ? verdict.failure?.sentence : `${passed} of ${total} tests pass`;
      console.log(`${marks[status]} ${kata.slug}: ${result}`);
      if (status === 'passed' && verdict.notes?.length)
        console.log(notesView(verdict, pageWidth()));
    }
    // Of a whole course, only the first failure is worth reading.
    for (const { kata, verdict } of named ? failed : failed.slice(0, 1)) {
      const heading = results.length > 1 ? `In ${kata.slug}:\n` : '';
      console.log(`\n${heading}${failureView(course.root, verdict, pageWidth())}`);
    }
    console.log(`\n${tally(results.length, failed.length, unavailable.length)}`);
  }
  if (failed.length > 0) return 1;
  return unavailable.length > 0 ? 2 : 0;
}
