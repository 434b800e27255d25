import { createInterface } from 'node:readline';
import { SetupError } from '../basics/setup-error.ts';

/** Asks a question whose safe answer is no. */
export async function confirm(question: string): Promise<boolean> {
  process.stderr.write(`${question} [y/N] `);
  const lines = createInterface({ input: process.stdin });
  const { value: answer } = (await lines[Symbol.asyncIterator]().next()) as { value?: string };
  lines.close();
  if (!process.stdin.isTTY) process.stderr.write('\n');
  if (answer === undefined) throw new SetupError('There was no answer.', 'Add --yes to go ahead.');
  return /^y(es)?$/i.test(answer.trim());
}
