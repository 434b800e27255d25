import { portable } from '../course/paths.ts';
import type { Verdict } from '../course/verdict.ts';
import type { Failure } from '../runner/outcome.ts';
import { printableLines } from '../wire/printable.ts';
import { renderTimeline } from '../wire/timeline.ts';
import { comparisonOf } from './comparison.ts';
import { indented, marks, styled, wrapped } from './text.ts';

const outputLines = 8;

const headings: Partial<Record<Failure['kind'], string>> = {
  load: 'The code could not be loaded',
  unhandled: 'An error was thrown, and nothing caught it',
  unavailable: 'This kata cannot run here',
  crash: 'The tests could not finish',
};

/** A failed kata's first failure, with its timeline and without a stack trace. */
export function failureView(root: string, verdict: Verdict, width: number): string {
  const { failure, test, output } = verdict;
  if (!failure) return '';
  const heading = styled('bold', test ?? headings[failure.kind] ?? '');
  const sentence = failure.sentence.replaceAll(`${root}/`, '').trim();
  const parts = [
    wrapped(`${marks[verdict.status]} ${heading}`, width),
    [
      failure.kind === 'load' ? sentence : wrapped(sentence, width),
      comparisonView(failure, width),
      failure.location && styled('dim', `at ${portable(root, failure.location)}`),
    ]
      .filter(Boolean)
      .join('\n'),
    failure.smallestCase && wrapped(`Simplest failing case: ${failure.smallestCase}`, width),
    failure.steps && renderTimeline(failure.steps, width),
    failure.replayCommand && styled('dim', `Run it alone: ${failure.replayCommand}`),
    output.trim() && `Your code printed:\n${tail(output, width)}`,
  ];
  return parts.filter(Boolean).join('\n\n');
}

function comparisonView(failure: Failure, width: number): string {
  const { expected, actual } = comparisonOf(failure) ?? {};
  if (expected === undefined || actual === undefined) {
    return failure.comparison ? indented(wrapped(failure.comparison, width - 2)) : '';
  }
  const row = (label: string, value: string): string =>
    `  ${label} ${indented(wrapped(value, width - 11), ' '.repeat(11)).trimStart()}`;
  return `${row('expected', styled('green', expected))}\n${row('but got ', styled('red', actual))}`;
}

function tail(output: string, width: number): string {
  const lines = wrapped(printableLines(output.trimEnd()), width - 2).split('\n');
  return indented(lines.slice(-outputLines).join('\n'));
}
