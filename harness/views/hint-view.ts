import { type Kata, hintsOf } from '../course/catalogue.ts';
import { prose } from './prose.ts';
import { styled, wrapped } from './text.ts';

export function hintViews(kata: Kata, count: number, width: number): string[] {
  const hints = hintsOf(kata);
  return hints.slice(0, count).map(({ title, text }, at) => {
    const heading = wrapped(`Hint ${at + 1} of ${hints.length}: ${title}`, width);
    return `${styled(['bold', 'yellow'], heading)}\n${prose(text, width)}`;
  });
}
