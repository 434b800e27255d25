import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { BaseSequencer, type TestSpecification } from 'vitest/node';
import type { Kata } from '../course/catalogue.ts';
import type { Files } from '../course/files.ts';
import type { Hurry } from '../fixtures/hurry.ts';
import type { Server } from '../postgres/server.ts';
import { moduleIdOf } from '../runner/module-id.ts';
import type { Outcome } from '../runner/outcome.ts';
import { Runner } from '../runner/runner.ts';
import { Stage } from './stage.ts';

/** One version of a kata's code. */
export interface Version {
  name: string;
  /** The files that differ from the starter's. */
  files: Files;
  /** Given if only whether it fails matters. */
  hurry?: Hurry;
  /** The one test to run, if not all. */
  onlyTest?: string;
}

export interface TestbedOptions {
  testTimeout?: number;
  /** End each version's run at its first failure. */
  bail?: boolean;
}

class InOrder extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    return files;
  }
}

/**
 * Runs versions of katas on a stage. Loading the libraries is half of the work, so the versions of
 * one call share workers. The first two always get a new process, as a learner's code does.
 */
export class Testbed implements AsyncDisposable {
  readonly #server: Server;
  readonly #stage: Stage;
  readonly #runner: Runner;

  private constructor(server: Server, stage: Stage, runner: Runner) {
    this.#server = server;
    this.#stage = stage;
    this.#runner = runner;
  }

  // A timeout proves nothing here, so by default a busy machine gets more time than a learner waits.
  static async open(
    server: Server,
    { testTimeout = 30_000, bail = false }: TestbedOptions = {},
  ): Promise<Testbed> {
    const stage = new Stage(server.run);
    const runner = await Runner.open(stage.root, {
      testTimeout,
      bail: Number(bail),
      isolate: false,
      // A stage's paths are never seen again, so its cache would only grow.
      fsModuleCache: false,
      maxWorkers: Math.max(2, availableParallelism()),
      sequence: { sequencer: InOrder },
    });
    return new Testbed(server, stage, runner);
  }

  /** Gives the outcomes in the order of `versions`. `seed` takes the place of KATA_REPLAY. */
  run(kata: Kata, versions: readonly Version[], seed?: number): Promise<Outcome[]> {
    const testFiles = versions.map(({ name, files }) => {
      const path = `${kata.path}--${name.replace('/', '-')}`;
      return join(this.#stage.place(path, { ...kata.starter, ...files }), kata.testFile);
    });
    const hurried = testFiles.flatMap((file, at) => {
      const hurry = versions[at]?.hurry;
      return hurry ? [[moduleIdOf(file), hurry] as const] : [];
    });
    this.#runner.vitest.provide('hurried', Object.fromEntries(hurried));
    this.#runner.vitest.provide('seed', seed);
    return this.#runner.run(this.#server, testFiles, {
      onlyTests: versions.map(({ onlyTest }) => onlyTest),
    });
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#runner[Symbol.asyncDispose]();
  }
}
