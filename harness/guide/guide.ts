import { messageOf } from '../basics/setup-error.ts';
import type { Reporter } from '../board/reporter.ts';
import type { Kata } from '../course/catalogue.ts';
import type { Course } from '../course/course.ts';
import { restoreStarter } from '../course/reset.ts';
import { editedFiles } from '../course/starters.ts';
import type { Verdict } from '../course/verdict.ts';
import { hintViews } from '../views/hint-view.ts';
import { resetMessage } from '../views/reset-view.ts';
import { solutionView } from '../views/solution-view.ts';
import { olderPassesNote, wrapped } from '../views/text.ts';
import { type Display, type Page, scrollKeys } from './display.ts';
import { openInEditor } from './editor.ts';
import { type Overlay, type State, pageOf } from './pages.ts';
import type { Session } from './session.ts';
import { standingOf } from './standing.ts';
import { incidentView, trackView } from './views.ts';

/** What the guide does with each key and each verdict. */
export class Guide {
  readonly #course: Course;
  readonly #session: Session;
  readonly #display: Display;
  readonly #reporter?: Reporter;
  readonly #state: State = { statuses: [], older: [], isRunning: false, hints: 0, notices: [] };
  readonly #quit = Promise.withResolvers<void>();
  /** Keys are handled one after another, even if one has to wait. */
  #keys = Promise.resolve();
  /** The databases of the failure on show, and the commands that open them once they are kept. */
  #kept?: { verdict: Verdict; commands: string[] };

  constructor(course: Course, session: Session, display: Display, reporter?: Reporter) {
    this.#course = course;
    this.#session = session;
    this.#display = display;
    this.#reporter = reporter;
    if (!reporter) return;
    this.#state.needsHelp = false;
    this.#state.boardTrouble = reporter.trouble;
    reporter.onTrouble = (trouble) => {
      this.#state.boardTrouble = trouble;
      this.#draw({ news: trouble ?? 'The board answers again.' });
    };
  }

  /** Resolves when the learner quits. */
  run(kata: Kata | undefined, notices: string[]): Promise<void> {
    const state = this.#state;
    this.#course.warn = (message) => this.#notify(message);
    this.#session.listener = {
      running: () => {
        state.isRunning = true;
        state.progress = state.typeError = undefined;
        if (state.verdict ?? state.problem) state.notices = [];
        this.#draw();
      },
      sweeping: (progress) => {
        state.progress = progress;
        this.#draw();
      },
      typeError: (line) => {
        state.typeError = line;
        this.#draw({ news: line });
      },
      finished: (ran, verdict) => this.#finished(ran, verdict),
      notice: (message) => this.#notify(message),
      stalled: ({ message }) => {
        Object.assign(state, { isRunning: false, problem: message });
        this.#announce('top');
      },
    };
    this.#display.listen({
      key: (key) => {
        if (key === 'quit') return this.#quit.resolve();
        this.#keys = this.#keys
          .then(() => this.#press(key))
          .catch((error: unknown) => this.#notify(messageOf(error)));
      },
      resized: () => this.#draw(),
    });

    this.#readProgress();
    if (kata) this.#open(kata);
    else this.#overlay({ kind: 'list', cursor: 0 });
    if (state.boardTrouble) this.#draw({ news: state.boardTrouble });
    for (const notice of notices) this.#notify(notice);
    if (kata && state.older.length > 0) {
      this.#notify(olderPassesNote(state.older.length, this.#display.width), { isCopyable: true });
    }
    return this.#quit.promise;
  }

  /** The course's katas have changed. A learner who has chosen or begun a kata stays with it. */
  takeAgenda(news: string, named?: Kata): void {
    const { progress, katas } = this.#course;
    const { kata } = this.#state;
    const first = progress.firstUnsolved(katas);
    const isBegun = kata && editedFiles(kata.root, kata.path, kata.starter).length > 0;
    this.#readProgress();
    this.#state.next = progress.firstUnsolved(katas, kata);
    if (first && first !== kata && !named && !isBegun) this.#open(first);
    this.#notify(news);
  }

  #readProgress(): void {
    const { progress, katas } = this.#course;
    this.#state.statuses = progress.statuses(katas);
    this.#state.older = progress.passedOnOlderTests(katas);
  }

  #open(kata: Kata): void {
    const { hints } = this.#course.progress.of(kata);
    // The view comes close to giving the cause away, so it is asked for in each kata.
    if (kata !== this.#state.kata) this.#state.showsContexts = this.#session.watchContexts = false;
    const fresh = { verdict: undefined, problem: undefined, overlay: undefined, notices: [] };
    Object.assign(this.#state, { kata, hints, ...fresh });
    this.#session.watch(kata);
  }

  async #finished(kata: Kata, verdict: Verdict): Promise<void> {
    const { progress, katas } = this.#course;
    const state = this.#state;
    await progress.record(kata, verdict.status);
    if (kata !== state.kata) return;
    this.#readProgress();
    state.next = progress.firstUnsolved(katas, kata);
    if (verdict.status === 'passed') state.needsHelp &&= false;
    // A save is a request to see its result, so it closes the incident or the solution.
    if (state.overlay?.kind === 'text' && state.verdict) state.overlay = undefined;
    Object.assign(state, { verdict, problem: undefined, isRunning: false });
    this.#announce(state.overlay ? undefined : 'top');
    if (verdict.status !== 'failed' && state.next && !this.#display.hasKeys) this.#open(state.next);
  }

  async #press(key: string): Promise<void> {
    const { kata, overlay } = this.#state;
    if (key === 'q') return this.#quit.resolve();
    if (overlay?.kind === 'question') {
      this.#overlay(undefined);
      return key === 'y' ? overlay.yes() : undefined;
    }
    if (overlay && kata && ['b', 'escape'].includes(key)) return this.#overlay(undefined);
    if (overlay?.kind === 'list') return this.#pressInList(key, overlay.cursor);
    const lines = scrollKeys[key];
    if (lines) return this.#display.scrollBy(lines);
    if (kata) return this.#command(key, kata);
  }

  #pressInList(key: string, cursor: number): void {
    const { katas } = this.#course;
    const chosen = katas[cursor];
    if (chosen && ['o', 'return', 'enter'].includes(key)) return this.#open(chosen);
    const moved = Math.min(Math.max(cursor + (scrollKeys[key] ?? 0), 0), katas.length - 1);
    if (moved !== cursor) this.#overlay({ kind: 'list', cursor: moved });
  }

  async #command(key: string, kata: Kata): Promise<void> {
    const { progress, katas } = this.#course;
    switch (key) {
      case 'i':
        return this.#overlay({ kind: 'text', render: (width) => incidentView(kata, width) });
      case 't':
        return this.#overlay({ kind: 'text', render: (width) => trackView(kata, width) });
      case 'e':
        // Not awaited, as an editor's window may stay open for an hour.
        return void openInEditor(kata, this.#display).catch((error: unknown) =>
          this.#notify(messageOf(error)),
        );
      case 'c':
        this.#state.showsContexts = this.#session.watchContexts = !this.#state.showsContexts;
        return this.#session.watch(kata);
      case 'h':
        return this.#hint(kata);
      case 'n': {
        const next = progress.firstUnsolved(katas, kata);
        return next ? this.#open(next) : this.#notify('No other kata is left to solve.');
      }
      case 'l':
        this.#readProgress();
        return this.#overlay({ kind: 'list', cursor: Math.max(0, katas.indexOf(kata)) });
      case 'r':
        return this.#session.watch(kata);
      case 'x': {
        const question = 'Restore the starter? Your code is backed up first.';
        return this.#overlay({ kind: 'question', question, yes: () => this.#reset(kata) });
      }
      case 's': {
        const text = solutionView(kata);
        const yes = (): void => this.#overlay({ kind: 'text', render: () => text });
        if (progress.of(kata).status === 'passed') return yes();
        const question = 'This kata has not passed yet. Show the solution?';
        return this.#overlay({ kind: 'question', question, yes });
      }
      case '?':
        if (!this.#reporter) return;
        this.#state.needsHelp = !this.#state.needsHelp;
        return this.#draw({
          news: this.#state.needsHelp
            ? 'You have asked for help.'
            : 'Your call for help is cancelled.',
        });
      case 'd':
        return this.#keepDatabases();
    }
  }

  async #hint(kata: Kata): Promise<void> {
    const state = this.#state;
    state.hints = await this.#course.revealHint(kata, state.hints);
    const views = (width: number): string[] => hintViews(kata, state.hints, width);
    if (state.verdict?.status === 'passed') {
      return this.#overlay({ kind: 'text', render: (width) => views(width).join('\n\n') });
    }
    state.overlay = undefined;
    this.#draw({ scroll: 'bottom', news: views(this.#display.width).at(-1) });
  }

  #reset(kata: Kata): void {
    const backup = restoreStarter(kata.root, kata.path);
    this.#open(kata);
    this.#notify(resetMessage(backup), { isCopyable: true });
  }

  async #keepDatabases(): Promise<void> {
    const { verdict, isRunning } = this.#state;
    const databases = verdict?.failure?.databases;
    if (isRunning || !verdict || !databases?.length) {
      return this.#notify('There is a database to keep only when a test has just failed in it.');
    }
    if (this.#kept?.verdict !== verdict) {
      const { keepDatabase } = await import('../postgres/keep.ts');
      const commands: string[] = [];
      for (const name of databases) commands.push(await keepDatabase(this.#session.server, name));
      this.#kept = { verdict, commands };
    }
    const lead = 'The database is kept as the failed test left it, until you quit:';
    this.#notify([lead, ...this.#kept.commands].join('\n'), { isCopyable: true });
  }

  #overlay(overlay: Overlay | undefined): void {
    const wasQuestion = this.#state.overlay?.kind === 'question';
    this.#state.overlay = overlay;
    if (overlay?.kind === 'question') this.#draw({ news: `${overlay.question} (y/n)` });
    else if (wasQuestion && !overlay) this.#draw();
    else this.#announce(overlay?.kind === 'list' ? undefined : 'top');
  }

  #notify(message: string, { isCopyable = false } = {}): void {
    const state = this.#state;
    const notice = isCopyable ? message : wrapped(message, this.#display.width);
    if (!state.notices.includes(notice)) state.notices.push(notice);
    if (state.overlay?.kind === 'text') state.overlay = undefined;
    this.#draw({ scroll: 'top', news: notice });
  }

  /** Draws the page, and gives a log all of it but the notices, which it has had. */
  #announce(scroll: Page['scroll']): void {
    const state = { ...this.#state, notices: [], hints: 0 };
    const { header, body, footer } = pageOf(state, this.#course.katas, this.#display.width);
    this.#draw({ ...(scroll ? { scroll } : {}), news: [header, body, footer].join('\n\n') });
  }

  #draw(extras: Partial<Page> = {}): void {
    const page = pageOf(this.#state, this.#course.katas, this.#display.width);
    this.#display.show({ ...page, ...extras });
    this.#reporter?.update(standingOf(this.#state, this.#course.katas));
  }
}
