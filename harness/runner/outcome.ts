import { stripVTControlCharacters } from 'node:util';
import type { SerializedError } from 'vitest';
import type { TestCase, TestModule } from 'vitest/node';
import { printableLines } from '../basics/printable.ts';
import type { Scene } from '../contexts/scene.ts';
import type { Evidence } from '../fixtures/evidence.ts';
import { splitMessage } from '../fixtures/sentence.ts';
import type { Step } from '../wire/steps.ts';
import type { Mishap } from './worker.ts';

export interface Failure extends Evidence {
  /**
   * `assertion`, `timeout` and `error` come from a test. `load` means that the file could not be
   * imported, `unhandled` that nothing caught an error, and `crash` that the worker was lost.
   * `unavailable` means that the server lacks something that the kata needs.
   */
  kind: 'assertion' | 'timeout' | 'error' | 'load' | 'unhandled' | 'crash' | 'unavailable';
  sentence: string;
  expected?: string;
  actual?: string;
  /** The innermost place in a kata's folder that the error came through, as `file:line:column`. */
  location?: string;
}

export interface TestOutcome {
  name: string;
  state: 'passed' | 'failed' | 'skipped';
  isProperty: boolean;
  isUntold?: boolean;
  /** How many cases it ran, if it is a sweep. */
  cases?: number;
  ms: number;
  failure?: Failure;
  /** The timeline. A test that passes has one only if the run asked for `recordAll`. */
  steps?: Step[];
  contexts?: Scene[];
  /** What the code printed during the test. */
  output: string;
}

/** What came of running one test file. */
export interface Outcome {
  tests: TestOutcome[];
  /** Failures that belong to no one test. */
  problems: Failure[];
  /** What the code printed outside any test, as when it was loaded. */
  output: string;
}

export const notRun: Outcome = { tests: [], problems: [], output: '' };

const mishapSentences: Readonly<Record<Mishap, string>> = {
  spinning:
    'The code kept the processor busy for seconds, and was stopped. Is there an endless loop?',
  silent:
    'The code did nothing for a long time, and was stopped. Does it await a promise that never settles?',
  exited: 'The process that ran the tests died. Does the code kill it, or run out of memory?',
  interrupted: 'The run was interrupted.',
};

export function mishapFailure(mishap: Mishap): Failure {
  return { kind: 'crash', sentence: mishapSentences[mishap] };
}

export function testOutcomesOf(
  module: TestModule,
  outputOf: (taskId: string) => string,
): TestOutcome[] {
  return [...module.children.allTests()].map((test) => {
    const { state, errors } = test.result();
    return {
      name: test.fullName,
      state: state === 'pending' ? 'skipped' : state,
      isProperty: test.meta().evidence?.isProperty ?? false,
      isUntold: test.meta().evidence?.isUntold,
      cases: test.meta().evidence?.cases,
      ms: test.diagnostic()?.duration ?? 0,
      steps: test.meta().evidence?.steps,
      contexts: test.meta().evidence?.contexts,
      output: outputOf(test.id),
      failure: state === 'failed' && errors[0] ? testFailure(test, errors[0]) : undefined,
    };
  });
}

function testFailure(test: TestCase, error: SerializedError): Failure {
  const noted = test.meta().evidence;
  const evidence = noted?.sentence ? noted : { ...noted, ...splitMessage(error.message) };
  const message = evidence.sentence ?? '';
  if (message.startsWith('Test timed out in')) {
    const sentence = `The test did not finish in ${(test.options.timeout ?? 0) / 1000} s. Look for a promise that never settles, or a loop that never ends.`;
    return { ...evidence, kind: 'timeout', sentence };
  }
  if (error.name === 'Unavailable') return { kind: 'unavailable', sentence: message };
  const kind = error.name === 'AssertionError' ? 'assertion' : 'error';
  const [expected, actual] = [error.expected, error.actual].map((value) =>
    typeof value === 'string' && evidence.comparison
      ? printableLines(withoutFrames(value))
      : undefined,
  );
  return { ...evidence, ...failureOf(kind, { ...error, message }), expected, actual };
}

/** A test may compare a whole error, as `inspect` prints it. */
const withoutFrames = (text: string): string => text.replace(/\n+ {4,}at .*[^"\n]/g, '');

export function failureOf(kind: Failure['kind'], error: SerializedError): Failure {
  const frame = error.stacks?.find(({ file }) => /\/katas\/\d\d-/.test(file));
  const message = printableLines(stripVTControlCharacters(String(error.message)).slice(0, 2000));
  const isPlain = kind === 'assertion' || !error.name || error.name === 'Error';
  return {
    kind,
    sentence: isPlain ? message : `${error.name}: ${message}`,
    location: frame && `${frame.file}:${frame.line}:${frame.column}`,
  };
}
