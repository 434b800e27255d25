import { SetupError, messageOf } from '../basics/setup-error.ts';
import { type Kata, librariesOf } from '../course/catalogue.ts';
import type { Files } from '../course/files.ts';
import { type Verdict, judge, testPathOf } from '../course/verdict.ts';
import type { SweepProgress } from '../fixtures/pace.ts';
import { type Server, type StartedServer, startServer } from '../postgres/server.ts';
import type { Attempt } from '../practice/grade.ts';
import { type Failure, type Outcome, notRun } from '../runner/outcome.ts';
import type { Runner } from '../runner/runner.ts';
import { Saves, isUnwatched } from './saves.ts';
import { typeErrorIn } from './type-check.ts';

/** Long enough for an editor to finish the steps of one save. */
const settleMs = 10;
const pollMs = 200;

export interface SessionOptions {
  poll: boolean;
  report: (line: string) => void;
}

export interface SessionListener {
  running(): void;
  sweeping?(progress: SweepProgress): void;
  finished?(kata: Kata, verdict: Verdict): Promise<void>;
  /** Comes after `finished`, if that code has one. */
  typeError?(line: string): void;
  notice(message: string): void;
  /** The tests could not be run at all. */
  stalled(problem: SetupError): void;
}

/** Keeps a server and vitest's watcher going, and reruns one kata whenever it is saved. */
export class Session implements AsyncDisposable {
  listener?: SessionListener;
  /** Whether runs record what the contexts do. */
  watchContexts = false;
  /** If it is set, a save starts this, and not the kata's tests. */
  grader?: (attempt: Attempt) => Promise<void>;
  readonly #runner: Runner;
  #started: StartedServer;
  #kata?: Kata;
  readonly #saves = new Saves();
  #typeCheck?: AbortController;
  #isWanted = false;
  /** A server that dies again at once is reported, and not started for ever. */
  #mayRestart = true;
  #loop?: Promise<void>;
  #settling?: NodeJS.Timeout;

  private constructor(runner: Runner, started: StartedServer) {
    this.#runner = runner;
    this.#started = started;
    runner.vitest.vite.watcher
      .on('all', (_event, file) => this.#noticeSave(file))
      .on('error', (error) => {
        const remedy = 'Quit, and start again with "npm start -- --poll".';
        this.listener?.notice(`Saves may go unnoticed (${messageOf(error)}). ${remedy}`);
      });
  }

  static async open(first: Kata, { poll, report }: SessionOptions): Promise<Session> {
    // The server starts in a process of its own while this one loads vitest.
    const [server, runner] = await Promise.allSettled([
      startServer({ report }),
      openRunner(first, poll),
    ]);
    if (server.status === 'fulfilled' && runner.status === 'fulfilled') {
      return new Session(runner.value, server.value);
    }
    let reason: unknown;
    for (const part of [runner, server]) {
      if (part.status === 'fulfilled') await part.value[Symbol.asyncDispose]();
      else reason = part.reason;
    }
    throw reason;
  }

  get server(): Server {
    return this.#started.server;
  }

  /** Runs `kata` now, in place of any run in hand, and from then on whenever it is saved. */
  watch(kata: Kata): void {
    this.#kata = kata;
    this.#isWanted = true;
    this.#runner.pool.libraries = librariesOf(kata);
    this.#runner.pool.interrupt();
    this.#typeCheck?.abort();
    this.listener?.running();
    this.#loop ??= this.#runWhileWanted().finally(() => (this.#loop = undefined));
  }

  async [Symbol.asyncDispose](): Promise<void> {
    clearTimeout(this.#settling);
    this.#typeCheck?.abort();
    this.#kata = this.listener = undefined;
    await this.#runner.pool.close();
    await this.#loop;
    await Promise.all([this.#runner[Symbol.asyncDispose](), this.#started[Symbol.asyncDispose]()]);
  }

  #noticeSave(file: string): void {
    if (!this.#kata || !this.#saves.concern(this.#kata, file)) return;
    clearTimeout(this.#settling);
    this.#settling = setTimeout(() => {
      const kata = this.#kata;
      if (kata && (!this.#loop || this.#saves.haveChanged(kata))) this.watch(kata);
    }, settleMs);
  }

  async #runWhileWanted(): Promise<void> {
    this.#mayRestart = true;
    while (this.#isWanted && this.#kata) {
      const kata = this.#kata;
      this.#isWanted = false;
      for (const file of this.#saves.beginRun(kata)) this.#runner.vitest.invalidateFile(file);
      try {
        if (this.grader) await this.grader((changes) => this.#attempt(kata, changes));
        else await this.#examine(kata);
      } catch (error) {
        if (!(error instanceof SetupError)) throw error;
        this.listener?.stalled(error);
      }
    }
    this.#runner.pool.prewarm();
  }

  async #examine(kata: Kata): Promise<void> {
    const { examine } = await import('../course/examine.ts');
    const [result] = await examine(this.#runner, this.server, [kata], {
      watchContexts: this.watchContexts,
      onProgress: (progress) => {
        if (!this.#isWanted) this.listener?.sweeping?.(progress);
      },
    });
    const verdict = result?.verdict ?? judge(kata, notRun);
    if (!(await this.#stands(kata, verdict.failure))) return;
    await this.listener?.finished?.(kata, verdict);
    if (!this.#isWanted && verdict.failure?.kind !== 'load') void this.#checkTypes(kata);
  }

  async #attempt(kata: Kata, changes: Files): Promise<Outcome | undefined> {
    const { runOwnTest } = await import('../practice/attempt.ts');
    if (this.#isWanted || !this.#kata) return undefined;
    // While the fixes are tried, the worker of the next one, or of a save, is loading.
    this.#runner.pool.keepsSpare = Object.keys(changes).length > 0;
    const outcome = await runOwnTest(this.#runner, this.server, kata, changes);
    const failure = outcome.problems[0] ?? outcome.tests.find((it) => it.failure)?.failure;
    return (await this.#stands(kata, failure)) ? outcome : undefined;
  }

  /** Whether the run that has just ended counts: nothing was saved meanwhile, and the server lives. */
  async #stands(kata: Kata, failure?: Failure): Promise<boolean> {
    const { loadedFiles, vitest } = this.#runner;
    // They may be outside the course, or in a folder whose making the watcher missed.
    vitest.vite.watcher.add(this.#saves.endRun(kata, loadedFiles, failure?.kind === 'load'));
    // The watcher drops an event that closely follows another, so the files have the last word.
    this.#isWanted ||= this.#saves.haveChanged(kata);
    if (this.#isWanted || !this.#kata) return false;
    if (failure && (await this.#replacedDeadServer())) this.#isWanted = true;
    return !this.#isWanted;
  }

  async #checkTypes(kata: Kata): Promise<void> {
    const { signal } = (this.#typeCheck = new AbortController());
    const line = await typeErrorIn(kata, signal);
    if (line) this.listener?.typeError?.(line);
  }

  async #replacedDeadServer(): Promise<boolean> {
    const { assertReachable } = await import('../postgres/health.ts');
    try {
      await assertReachable(this.server);
      return false;
    } catch (error) {
      if (!this.#mayRestart) throw error;
    }
    this.#mayRestart = false;
    const dead = this.#started;
    this.#started = await startServer({ report: () => {} });
    void dead[Symbol.asyncDispose]();
    this.listener?.notice('PostgreSQL went away, so it was started again and the tests rerun.');
    return true;
  }
}

async function openRunner(first: Kata, poll: boolean): Promise<Runner> {
  const { Runner } = await import('../runner/runner.ts');
  const ignored = [(path: string): boolean => isUnwatched(first.root, path)];
  const watch = { usePolling: poll, interval: pollMs, ignored };
  // Only the first failure is shown, so the run ends there.
  const runner = await Runner.open(first.root, { bail: 1 }, watch);
  runner.pool.libraries = librariesOf(first);
  await runner.prewarm(testPathOf(first));
  return runner;
}
