import { type Kata, testNamesOf } from '../course/catalogue.ts';
import type { SweepProgress } from '../fixtures/pace.ts';

/** A sweep finds its cases as it goes, so there is no total to show. */
export function progressView(kata: Kata, { test, cases }: SweepProgress): string {
  const names = testNamesOf(kata);
  const place = names.includes(test) ? `test ${names.indexOf(test) + 1} of ${names.length}, ` : '';
  return `${place}case ${cases}`;
}
