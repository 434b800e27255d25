import type { Kata } from '../course/catalogue.ts';
import type { Course } from '../course/course.ts';
import { ownTestFile } from '../course/starters.ts';
import type { Display } from '../guide/display.ts';
import { Session, type SessionOptions } from '../guide/session.ts';
import { TestGuide } from '../guide/test-guide.ts';
import { startOwnTest } from '../practice/own-test.ts';

export interface WriteTestOptions extends SessionOptions {
  openDisplay: () => Display;
  /** Whether to grade once and exit, as nobody is going to save. */
  isOnce: boolean;
}

export async function writeTest(
  course: Course,
  kata: Kata,
  { openDisplay, isOnce, ...options }: WriteTestOptions,
): Promise<number> {
  const notice = startOwnTest(kata)
    ? `${kata.dir}/${ownTestFile} is new, and yours. It is run on the starter and on the course’s fixes, and never on your fix. The wrong ones that you are shown come close to the answer.`
    : undefined;
  options.report('Starting PostgreSQL…');
  await using session = await Session.open(kata, options);
  using display = openDisplay();
  return await new TestGuide(course, kata, session, display).run(isOnce, notice);
}
