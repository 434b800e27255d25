import { existsSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { Writable } from 'node:stream';
import type { TestUserConfig, ViteUserConfig } from 'vitest/config';
import { type Vitest, createVitest } from 'vitest/node';
import type { SweepProgress } from '../fixtures/pace.ts';
import { forgetForeignDatabases } from '../postgres/environment.ts';
import type { Server } from '../postgres/server.ts';
import { Collector } from './collector.ts';
import { decorators } from './decorators.ts';
import { moduleIdOf } from './module-id.ts';
import type { Outcome } from './outcome.ts';
import { Pool } from './pool.ts';
import { secondCopy } from './second-copy.ts';
import { kataSettings } from './settings.ts';
import { standingIn } from './stand-ins.ts';

type WatchOptions = NonNullable<ViteUserConfig['server']>['watch'];

export interface RunOptions {
  onFileDone?: (file: string) => void;
  /** Called a few times a second while a sweep runs. */
  onProgress?: (progress: SweepProgress) => void;
  /** For each file in turn, the name of the one test to run. */
  onlyTests?: readonly (string | undefined)[];
  /** Whether to record what the contexts do. By default it is as the runner was opened. */
  watchContexts?: boolean;
  /** Texts to run in place of the files at these paths. */
  standIns?: Readonly<Record<string, string>>;
}

const nowhere = (): Writable => new Writable({ write: (_chunk, _encoding, done) => done() });

/** Runs kata tests through vitest's Node API, and returns outcomes in place of printing them. */
export class Runner implements AsyncDisposable {
  readonly vitest: Vitest;
  readonly pool: Pool;
  readonly #collector: Collector;
  readonly #texts: Map<string, string>;

  private constructor(
    vitest: Vitest,
    pool: Pool,
    collector: Collector,
    texts: Map<string, string>,
  ) {
    this.#texts = texts;
    this.vitest = vitest;
    this.pool = pool;
    this.#collector = collector;
  }

  static async open(
    root: string,
    settings: TestUserConfig = {},
    watch?: WatchOptions,
  ): Promise<Runner> {
    forgetForeignDatabases(process.env);
    const pool = new Pool();
    const collector = new Collector();
    const texts = new Map<string, string>();
    const vitest = await createVitest(
      { root, config: false, watch: watch !== undefined },
      {
        logLevel: 'silent',
        plugins: [decorators, secondCopy, standingIn(texts)],
        server: { watch },
        test: {
          ...kataSettings,
          cache: false,
          allowOnly: true,
          maxWorkers: '100%',
          ...settings,
          pool,
          reporters: [collector],
        },
      },
      { stdout: nowhere(), stderr: nowhere() },
    );
    // The watcher's events are the caller's to act on. If vitest heard them, it would start a run
    // of its own, and even an empty one wipes the results of the run in hand.
    vitest.watcher.unregisterWatcher();
    // With `bail`, a worker skips the rest of its file by itself. Vitest would also cancel the run,
    // and wait for ever if that worker died before it was told to stop.
    vitest.cancelCurrentRun = async () => {};
    await vitest.standalone();
    return new Runner(vitest, pool, collector, texts);
  }

  /** Runs test files, given by absolute paths, and returns their outcomes in the same order. */
  async run(
    server: Server,
    files: readonly string[],
    {
      onFileDone = () => {},
      onProgress = () => {},
      onlyTests = [],
      standIns = {},
      watchContexts,
    }: RunOptions = {},
  ): Promise<Outcome[]> {
    const ids = files.map(moduleIdOf);
    this.vitest.provide('postgres', server);
    this.vitest.provide('wantsProgress', true);
    if (watchContexts !== undefined) this.vitest.provide('watchContexts', watchContexts);
    this.pool.onProgress = onProgress;
    this.pool.beginRun();
    this.#collector.onTestRunStart();
    this.#collector.onFileDone = onFileDone;
    this.#useStandIns(standIns);
    await this.#execute(ids, onlyTests);
    return ids.map((id) => this.#collector.outcomeOf(id, this.pool.mishaps.get(id)));
  }

  /** The files that any run has loaded, as module ids, but for libraries. */
  get loadedFiles(): string[] {
    const { moduleGraph } = this.vitest.getRootProject().vite.environments.ssr;
    const files = [...moduleGraph.fileToModulesMap.keys()];
    return files.filter((it) => isAbsolute(it) && !it.includes('/node_modules/'));
  }

  #useStandIns(standIns: Readonly<Record<string, string>>): void {
    const before = new Map(this.#texts);
    this.#texts.clear();
    for (const [file, text] of Object.entries(standIns)) this.#texts.set(moduleIdOf(file), text);
    for (const id of new Set([...before.keys(), ...this.#texts.keys()])) {
      if (before.get(id) !== this.#texts.get(id)) this.vitest.invalidateFile(id);
    }
  }

  /** Starts the first run's worker, which otherwise would wait for the server. */
  async prewarm(file: string): Promise<void> {
    this.pool.isDryRun = true;
    await this.#execute([moduleIdOf(file)]);
    this.pool.isDryRun = false;
    this.pool.prewarm();
  }

  async #execute(ids: string[], onlyTests: RunOptions['onlyTests'] = []): Promise<void> {
    const project = this.vitest.getRootProject();
    const specifications = ids.flatMap((id, at) => {
      const testNames = onlyTests[at] === undefined ? undefined : [onlyTests[at]];
      return existsSync(id) ? [project.createSpecification(id, { testNames })] : [];
    });
    const { exitCode } = process;
    await this.vitest.runTestSpecifications(specifications);
    // Vitest sets it when a test fails, which for `verify` is often what should happen.
    process.exitCode = exitCode;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.pool.close();
    await this.vitest.close();
  }
}
