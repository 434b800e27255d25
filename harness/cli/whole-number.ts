import { printable } from '../basics/printable.ts';
import { SetupError } from '../basics/setup-error.ts';

export function wholeNumber(option: string, text: string, most: number): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= most) return Number(text);
  throw new SetupError(
    `${option} is "${printable(text)}".`,
    `Give it a whole number from 1 to ${most}.`,
  );
}
