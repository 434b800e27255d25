import { printable } from '../basics/printable.ts';
import { SetupError } from '../basics/setup-error.ts';

/** Reads the value of `--port`. */
export function portOf(text: string, remedy = 'Give --port a number up to 65535.'): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new SetupError(`"${printable(text)}" is not a port.`, remedy);
}
