import { Prints } from './prints.ts';
import type { Statement } from './statement.ts';

export type WireEvent =
  | { kind: 'statement'; statement: Statement }
  /** The end of a statement that had to wait, so that its result appears where it happened. */
  | { kind: 'resumed'; statement: Statement }
  | { kind: 'held' | 'in-flight' | 'reply-held' | 'reply-released'; statement: Statement }
  | { kind: 'blocked'; statement: Statement; by?: number }
  | { kind: 'dropped'; connection: number }
  | { kind: 'pool-wait'; size: number }
  | { kind: 'note'; text: string }
  | { kind: 'printed'; lines: string[] }
  | { kind: 'gap'; events: number };

export const limits = { firstEvents: 4500, lastEvents: 500, textLength: 4000, parameters: 50 };

/** What happened on the wire. Past its limits it keeps the start and the end, and counts the rest. */
export class Recording {
  onEvent?: (event: WireEvent) => void;
  readonly #first: WireEvent[] = [];
  readonly #last: WireEvent[] = [];
  readonly #prints = new Prints();
  #overflow = 0;

  get isComplete(): boolean {
    return this.#overflow <= limits.lastEvents;
  }

  add(event: WireEvent): void {
    if ('statement' in event) trim(event.statement);
    if (event.kind === 'note') event.text = shortened(event.text);
    this.onEvent?.(event);
    if (this.#first.length < limits.firstEvents) this.#first.push(event);
    else this.#last[this.#overflow++ % limits.lastEvents] = event;
  }

  print(text: string): void {
    this.#prints.add(text, this.#first.length + this.#overflow);
  }

  /** The events, with what the code printed in its place among them. */
  get story(): WireEvent[] {
    const story = this.events;
    const lost = Math.max(0, this.#overflow - limits.lastEvents);
    for (const { after, lines } of this.#prints.all.toReversed()) {
      const isPastGap = lost > 0 && after > limits.firstEvents;
      const at = isPastGap ? Math.max(limits.firstEvents, after - lost + 1) : after;
      story.splice(at, 0, { kind: 'printed', lines });
    }
    return story;
  }

  get events(): WireEvent[] {
    if (this.isComplete) return [...this.#first, ...this.#last];
    const oldest = this.#overflow % limits.lastEvents;
    return [
      ...this.#first,
      { kind: 'gap', events: this.#overflow - limits.lastEvents },
      ...this.#last.slice(oldest),
      ...this.#last.slice(0, oldest),
    ];
  }
}

function trim(statement: Statement): void {
  if (statement.sql.length > limits.textLength || statement.parameters.length > limits.parameters) {
    Object.assign(statement, {
      sql: shortened(statement.sql),
      parameters: statement.parameters.slice(0, limits.parameters),
    });
  }
}

function shortened(text: string): string {
  // A slice would keep the whole of the original alive, so it is copied.
  return text.length > limits.textLength ? structuredClone(text.slice(0, limits.textLength)) : text;
}
