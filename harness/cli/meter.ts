import cliTruncate from 'cli-truncate';
import { pageWidth } from '../views/text.ts';

/** Shows on stderr how long work is going: one line that is rewritten, or a line for each step. */
export class Meter {
  readonly #isLive = process.stderr.isTTY;

  show(text: string): void {
    if (!this.#isLive) return console.error(text);
    this.clear();
    process.stderr.write(cliTruncate(text, pageWidth() - 1));
  }

  /** As `show`, for steps that are too small to deserve a line in a log. */
  flash(text: string): void {
    if (this.#isLive) this.show(text);
  }

  clear(): void {
    if (this.#isLive) process.stderr.write('\r\u001B[K');
  }
}
