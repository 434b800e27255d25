import { stripVTControlCharacters } from 'node:util';

/** In lines. What lies between the first and the last is counted, and not kept. */
export const printLimits = { first: 120, last: 80, onePrint: 60, lineLength: 1000 };

export interface Print {
  /** How many of the wire's events came before it. */
  after: number;
  lines: string[];
}

/** What the code printed. It is kept apart from the wire's events, so it cannot crowd them out. */
export class Prints {
  readonly #first: Print[] = [];
  readonly #last: Print[] = [];
  readonly #omitted = { after: 0, count: 0 };

  add(text: string, after: number): void {
    const print = { after, lines: boundedLines(text) };
    if (this.#last.length === 0 && linesIn([...this.#first, print]) <= printLimits.first) {
      this.#first.push(print);
      return;
    }
    this.#last.push(print);
    while (linesIn(this.#last) > printLimits.last) {
      this.#omitted.after = this.#last.shift()?.after ?? after;
      this.#omitted.count++;
    }
  }

  get all(): Print[] {
    const { after, count } = this.#omitted;
    const gap = count > 0 ? [{ after, lines: [`(${count} more prints are left out)`] }] : [];
    return [...this.#first, ...gap, ...this.#last];
  }
}

const linesIn = (prints: Print[]): number => prints.reduce((sum, it) => sum + it.lines.length, 0);

function boundedLines(text: string): string[] {
  const { onePrint, lineLength } = printLimits;
  const all = text.replace(/\r?\n$/, '').split(/\r?\n/);
  const lines = all.slice(0, onePrint).map((line) => {
    const plain = stripVTControlCharacters(line.slice(0, 4 * lineLength));
    // A slice would keep the whole of the original alive, so it is copied.
    return structuredClone(plain.length > lineLength ? `${plain.slice(0, lineLength)}…` : plain);
  });
  return all.length > onePrint ? [...lines, `(${all.length - onePrint} more lines)`] : lines;
}
