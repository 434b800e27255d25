import cliTruncate from 'cli-truncate';
import { messageOf } from '../basics/setup-error.ts';
import type { Kata } from '../course/catalogue.ts';
import type { Course } from '../course/course.ts';
import { ownTestFile } from '../course/starters.ts';
import { type Grade, grade } from '../practice/grade.ts';
import { gradeView, gradingStatus } from '../views/grade-view.ts';
import { styled, wrapped } from '../views/text.ts';
import { type Display, type Page, scrollKeys } from './display.ts';
import { openInEditor } from './editor.ts';
import type { Session } from './session.ts';
import { incidentView, keysView, link, trackView } from './views.ts';

const goalView = (kata: Kata, width: number): string =>
  `${incidentView(kata, width)}\n\n${styled('yellow', wrapped(`That is the goal of a fix. Yours is a test, in ${ownTestFile}, that fails unless it is met.`, width))}`;

/** The guide with `--write-test`: it grades the learner's test on every save. */
export class TestGuide {
  readonly #course: Course;
  readonly #kata: Kata;
  readonly #session: Session;
  readonly #display: Display;
  #grade?: Grade;
  #isRunning = true;
  #through = 0;
  #showsRejected = false;
  #notice?: string;
  #overlay?: (kata: Kata, width: number) => string;

  constructor(course: Course, kata: Kata, session: Session, display: Display) {
    this.#course = course;
    this.#kata = kata;
    this.#session = session;
    this.#display = display;
  }

  /** Gives the exit status when the learner quits or, with `isOnce`, after the first grading. */
  run(isOnce: boolean, notice?: string): Promise<number> {
    const { promise, resolve } = Promise.withResolvers<number>();
    const notify = (message: string): void => {
      this.#notice = message;
      this.#draw({ news: message });
    };
    this.#course.warn = notify;
    this.#session.grader = async (attempt) => {
      const last = await grade(this.#kata, attempt, (it) => this.#show(it));
      if (!last) return;
      const { caught, total } = last.wrong;
      if (!last.flaw)
        await this.#course.progress.update(this.#kata, { ownTest: { caught, total } });
      this.#show(last);
      if (isOnce) resolve(last.flaw ? 1 : 0);
    };
    this.#session.listener = {
      running: () => {
        if (this.#grade) this.#notice = this.#overlay = undefined;
        this.#isRunning = true;
        this.#draw();
      },
      notice: notify,
      stalled: ({ message }) => {
        notify(message);
        if (isOnce) resolve(2);
      },
    };
    this.#display.listen({
      key: (key) => {
        if (key === 'q' || key === 'quit') resolve(0);
        else this.#press(key).catch((error: unknown) => notify(messageOf(error)));
      },
      resized: () => this.#draw(),
    });
    if (notice) notify(notice);
    this.#session.watch(this.#kata);
    return promise;
  }

  async #press(key: string): Promise<void> {
    const lines = scrollKeys[key];
    if (lines) return this.#display.scrollBy(lines);
    if (key === 'r') return this.#session.watch(this.#kata);
    if (key === 'e') return openInEditor(this.#kata, this.#display, [ownTestFile]);
    if (!['i', 't', 'w', 's', 'b', 'escape'].includes(key)) return;

    this.#overlay = { i: goalView, t: trackView }[key];
    if (key === 'w') this.#through++;
    if (key === 's' && this.#grade?.rejected) this.#showsRejected = true;
    this.#draw({ scroll: 'top', news: this.#mainText() });
  }

  #show(grade: Grade): void {
    const isFirst = this.#isRunning;
    this.#grade = grade;
    this.#isRunning = false;
    // A log gets the starter's verdict, a line for each fix that is tried, and the end.
    const isNews = isFirst || grade.isDone;
    const news = [isNews && this.#gradeText(), gradingStatus(grade)].filter(Boolean).join('\n\n');
    this.#draw({ news, ...(isNews && !this.#overlay && { scroll: 'top' }) });
  }

  #gradeText(): string {
    const hasPassed = this.#course.progress.of(this.#kata).status === 'passed';
    const options = { through: this.#through, hasPassed, showsRejected: this.#showsRejected };
    return this.#grade ? gradeView(this.#kata, this.#grade, options, this.#display.width) : '';
  }

  #mainText(): string {
    return this.#overlay?.(this.#kata, this.#display.width) ?? this.#gradeText();
  }

  #draw(extras: Partial<Page> = {}): void {
    const { width } = this.#display;
    const { root, dir, title, symptom } = this.#kata;
    const brief = [
      this.#notice && styled('yellow', wrapped(this.#notice, width)),
      `${wrapped(symptom, width)}\nEdit ${link(root, `${dir}/${ownTestFile}`)}`,
    ];
    const keys = [
      this.#overlay && 'b back',
      'i incident and goal',
      't background',
      'e edit',
      (this.#grade?.wrong.through.length ?? 0) > 1 && 'w another that gets through',
      this.#grade?.flaw === 'too strict' && 's that fix',
      'r rerun',
      'q quit',
    ].filter((it) => typeof it === 'string');
    const status =
      this.#isRunning || !this.#grade ? 'Trying the starter…' : gradingStatus(this.#grade);

    this.#display.show({
      header: styled('bold', cliTruncate(`Write the test: ${title}`, width)),
      body: [...(this.#overlay ? [] : brief), this.#mainText()].filter(Boolean).join('\n\n'),
      footer: `${wrapped(status, width)}\n${keysView(keys, width)}`,
      ...extras,
    });
  }
}
