import { SetupError } from '../basics/setup-error.ts';
import { Reporter } from '../board/reporter.ts';
import type { Kata } from '../course/catalogue.ts';
import type { Course } from '../course/course.ts';
import { findKata } from '../course/naming.ts';
import type { Display } from '../guide/display.ts';
import { Guide } from '../guide/guide.ts';
import { LogDisplay } from '../guide/log-display.ts';
import { ScreenDisplay } from '../guide/screen-display.ts';
import { Session } from '../guide/session.ts';
import { standingOf } from '../guide/standing.ts';

export interface StartOptions {
  poll?: boolean;
  agenda?: string;
  join?: string;
  name?: string;
  writeTest?: boolean;
}

export async function start(
  course: Course,
  name: string | undefined,
  options: StartOptions,
): Promise<number> {
  const named = name === undefined ? undefined : findKata(course.katas, name);
  if (options.agenda !== undefined) course.follow(options.agenda);
  if (named && !course.katas.includes(named)) {
    throw new SetupError(
      `${named.slug} is not in that agenda.`,
      'Leave out the kata, or --agenda.',
    );
  }
  if (options.name !== undefined && options.join === undefined) {
    throw new SetupError(
      '--name is your name on a workshop’s board.',
      'Add --join, with the facilitator’s link.',
    );
  }
  const { env, stdin, stdout } = process;
  const isTerminal = stdin.isTTY && stdout.isTTY && env.TERM !== 'dumb';
  // In CI nobody is going to save, so waiting would hang the job.
  const isOnce = !isTerminal && isSet(env.CI);
  const openDisplay = (): Display => (isTerminal ? new ScreenDisplay() : new LogDisplay());
  const sessionOptions = {
    poll: options.poll ?? isSet(env.KATA_POLL),
    report: (line: string) => console.error(line),
  };
  if (options.writeTest) {
    if (options.join !== undefined) {
      throw new SetupError(
        'A board shows fixes, and not tests.',
        'Leave out --join, or --write-test.',
      );
    }
    const { writeTest } = await import('./write-test.ts');
    return writeTest(course, named ?? course.choose(), { ...sessionOptions, openDisplay, isOnce });
  }
  using reporter =
    options.join === undefined ? undefined : new Reporter(course.root, options.join, options.name);

  const { progress } = course;
  const notices: string[] = [];
  course.warn = (message) => notices.push(message);
  const current = (): Kata | undefined => named ?? progress.firstUnsolved(course.katas);
  let tellOfAgenda = (news: string): void => void notices.push(news);
  if (reporter && options.agenda === undefined) {
    reporter.onAgenda = (slugs) => tellOfAgenda(course.followBoard(slugs));
  }

  if (isOnce) {
    const kata = current();
    for (const notice of notices) console.error(notice);
    return (await import('./check.ts')).check(course, kata ? [kata.slug] : [], {});
  }

  // The answer brings the agenda, and nearly always comes while the server starts.
  reporter?.update(
    standingOf({ statuses: progress.statuses(course.katas), hints: 0 }, course.katas),
  );
  console.error('Starting PostgreSQL…');
  await using session = await Session.open(current() ?? course.katas[0], sessionOptions);
  using display = openDisplay();
  const guide = new Guide(course, session, display, reporter);
  tellOfAgenda = (news) => guide.takeAgenda(news, named);
  await guide.run(current(), notices);
  return 0;
}

function isSet(variable = ''): boolean {
  return !['', '0', 'false'].includes(variable.trim().toLowerCase());
}
