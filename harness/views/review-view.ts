import type { Kata } from '../course/catalogue.ts';
import { type Card, filesBeside, goalOf } from '../practice/cards.ts';
import { diffsView } from './diff-view.ts';
import { failureView } from './failure-view.ts';
import { prose } from './prose.ts';
import { indented, marks, styled, wrapped } from './text.ts';

export function questionView(kata: Kata, card: Card, place: number, width: number): string {
  return [
    styled(['bold', 'underline'], `Fix ${place}: ${kata.title}`),
    prose(kata.symptom, width),
    prose(goalOf(kata), width),
    diffsView(card.diffs),
  ].join('\n\n');
}

export function filesView(kata: Kata, card: Card): string {
  const files = Object.entries(filesBeside(kata, card.diffs));
  const views = files.map(([file, text]) => `${styled('bold', file)}\n${indented(text.trimEnd())}`);
  return views.join('\n\n') || 'The diff has all of this kata’s code.';
}

export function answerView(kata: Kata, card: Card, isCorrect: boolean, width: number): string {
  const { isRight, title, reason, caughtBy, failure } = card;
  const answer = isRight ? 'Ship it: it meets the goal.' : 'Block it: it breaks the goal.';
  const failed = failure && {
    status: 'failed' as const,
    test: caughtBy,
    failure: { ...failure, kind: 'assertion' as const },
    output: '',
  };
  return [
    `${isCorrect ? `${marks.passed} Correct.` : `${marks.failed} Missed.`} ${styled('bold', answer)}`,
    prose(`${title}. ${reason}`, width),
    failed
      ? `The tests say:\n\n${failureView(kata.root, failed, width)}`
      : caughtBy && wrapped(`It fails the test "${caughtBy}".`, width),
  ]
    .filter(Boolean)
    .join('\n\n');
}
