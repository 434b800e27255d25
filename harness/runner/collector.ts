import type { SerializedError, UserConsoleLog } from 'vitest';
import type { Reporter, TestModule } from 'vitest/node';
import { Prints } from '../wire/prints.ts';
import { type Outcome, failureOf, mishapFailure, testOutcomesOf } from './outcome.ts';
import type { Mishap } from './worker.ts';

/** A reporter that prints nothing, and keeps what is needed to tell each file's outcome. */
export class Collector implements Reporter {
  onFileDone: (file: string) => void = () => {};
  readonly #modules = new Map<string, TestModule>();
  /** By the id of the test or the file that printed it. */
  readonly #output = new Map<string, Prints>();
  #unhandled: readonly SerializedError[] = [];

  onTestRunStart(): void {
    this.#modules.clear();
    this.#output.clear();
    this.#unhandled = [];
  }

  onUserConsoleLog({ taskId = '', content }: UserConsoleLog): void {
    const prints = this.#output.get(taskId) ?? new Prints();
    this.#output.set(taskId, prints);
    // Vitest joins prints that come together, so they are bounded a line at a time.
    for (const line of content.replace(/\n$/, '').split('\n')) prints.add(line, 0);
  }

  onTestModuleCollected(module: TestModule): void {
    this.#modules.set(module.moduleId, module);
  }

  onTestModuleEnd(module: TestModule): void {
    this.#modules.set(module.moduleId, module);
    this.onFileDone(module.moduleId);
  }

  onTestRunEnd(_: readonly TestModule[], unhandled: readonly SerializedError[]): void {
    this.#unhandled = unhandled;
  }

  outcomeOf(file: string, mishap?: Mishap): Outcome {
    const module = this.#modules.get(file);
    // An error that names no file is laid at the door of all, unless a lost worker explains it.
    const unhandled = this.#unhandled.filter((error) =>
      error.VITEST_TEST_PATH ? error.VITEST_TEST_PATH === file : !isFromPool(error),
    );
    const outputOf = (id = ''): string =>
      (this.#output.get(id)?.all ?? []).flatMap(({ lines }) => lines).join('\n');
    return {
      tests: module ? testOutcomesOf(module, outputOf) : [],
      problems: [
        ...(mishap ? [mishapFailure(mishap)] : []),
        ...(module?.errors() ?? []).map((error) => failureOf('load', error)),
        ...unhandled.map((error) => failureOf('unhandled', error)),
      ],
      output: outputOf(module?.id),
    };
  }
}

function isFromPool(error: SerializedError): boolean {
  return String(error.message).startsWith('[vitest-pool');
}
