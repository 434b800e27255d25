import type { PoolOptions, PoolRunnerInitializer, PoolWorker } from 'vitest/node';
import type { SweepProgress } from '../fixtures/pace.ts';
import { type Mishap, WatchedWorker, poolName } from './worker.ts';

/** Gives vitest its workers. None outlives its run, so no state reaches the next. */
export class Pool implements PoolRunnerInitializer {
  readonly name: string = poolName;
  /** What went wrong with the worker of each file in this run, if anything did. */
  readonly mishaps = new Map<string, Mishap>();
  /** Vitest tells how to start a worker only during a run. A dry run ends as soon as it has. */
  isDryRun = false;
  /** Whether a spare is started as soon as the last is taken, for runs that follow one another. */
  keepsSpare = false;
  /** What a spare loads besides `prewarm.ts`. Nest, for one, would slow the katas that do not use it. */
  libraries: readonly string[] = [];
  onProgress: (progress: SweepProgress) => void = () => {};
  readonly #working = new Set<WatchedWorker>();
  #options?: PoolOptions;
  #spare?: WatchedWorker;

  readonly createPoolWorker = (options: PoolOptions): PoolWorker => {
    this.#options = options;
    if (this.isDryRun) throw new Error('A dry run has no workers.');
    const worker = this.#spare?.isAlive ? this.#spare : this.#create(options);
    this.#spare = undefined;
    this.#working.add(worker);
    if (this.keepsSpare) this.prewarm();
    return worker;
  };

  /** Starts the next run's worker now, so that its imports are done before the learner saves. */
  prewarm(): void {
    if (!this.#options || this.#spare?.isAlive) return;
    const imports = ['./prewarm.ts', ...this.libraries].map((it) => import.meta.resolve(it));
    const execArgv = [...this.#options.execArgv, ...imports.flatMap((it) => ['--import', it])];
    this.#spare = this.#create({ ...this.#options, execArgv });
    void this.#spare.start();
  }

  beginRun(): void {
    this.mishaps.clear();
    this.#working.clear();
  }

  interrupt(): void {
    for (const worker of this.#working) worker.end('interrupted');
  }

  async close(): Promise<void> {
    this.#options = undefined;
    this.interrupt();
    await this.#spare?.stop();
  }

  #create(options: PoolOptions): WatchedWorker {
    return new WatchedWorker(options, {
      mishap: (file, mishap) => this.mishaps.set(file, mishap),
      progress: (progress) => this.onProgress(progress),
    });
  }
}
