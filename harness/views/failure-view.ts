import { sep } from 'node:path';
import { renderContexts } from '../contexts/view.ts';
import { portable } from '../course/paths.ts';
import type { Verdict } from '../course/verdict.ts';
import { moduleIdOf } from '../runner/module-id.ts';
import type { Failure } from '../runner/outcome.ts';
import { printed, renderTimeline } from '../wire/timeline.ts';
import { comparisonOf } from './comparison.ts';
import { indented, marks, styled, wrapped } from './text.ts';

const headings: Partial<Record<Failure['kind'], string>> = {
  load: 'The code could not be loaded',
  unhandled: 'An error was thrown, and nothing caught it',
  unavailable: 'This kata cannot run here',
  crash: 'The tests could not finish',
};

type Shown = Omit<Verdict, 'passed' | 'total'>;

/** A failed kata's first failure, with its timeline and without a stack trace. */
export function failureView(root: string, verdict: Shown, width: number): string {
  const { failure, test, output } = verdict;
  if (!failure) return '';
  const heading = styled('bold', test ?? headings[failure.kind] ?? '');
  const sentence = failure.sentence
    .replaceAll(`${moduleIdOf(root)}/`, '')
    .replaceAll(`${root}${sep}`, '')
    .trim();
  const parts = [
    notesView(verdict, width),
    wrapped(`${marks[verdict.status]} ${heading}`, width),
    [
      failure.kind === 'load' ? sentence : wrapped(sentence, width),
      comparisonView(failure, width),
      failure.location && styled('dim', `at ${portable(root, failure.location)}`),
    ]
      .filter(Boolean)
      .join('\n'),
    failure.smallestCase && wrapped(`Simplest failing case: ${failure.smallestCase}`, width),
    storyView(failure, width),
    failure.replayCommand && styled('dim', `Run it alone: ${failure.replayCommand}`),
    outputView(output, width),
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

/** By contexts, if they were watched, and otherwise by connections. */
export function storyView(
  { steps, contexts }: Pick<Failure, 'steps' | 'contexts'>,
  width: number,
): string | undefined {
  if (!contexts) return steps && renderTimeline(steps, width);
  const prints = (steps ?? []).flatMap((step) => (step.isPrinted ? step.text : []));
  const parts = [renderContexts(contexts, width), outputView(prints.join('\n'), width)];
  return parts.filter(Boolean).join('\n\n');
}

export function outputView(output: string, width: number): string {
  return output.trim() && `Your code printed:\n${indented(printed(output, width - 2).join('\n'))}`;
}

/** A note's command is not wrapped, so that it can be copied whole. */
export function notesView({ notes = [] }: Shown, width: number): string {
  return notes
    .map((note) =>
      styled(
        'yellow',
        note.replace(/^.*/, (line) => wrapped(line, width)),
      ),
    )
    .join('\n\n');
}
