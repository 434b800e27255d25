/** The context view, as plain data that can leave the worker. */

export interface Place {
  file: string;
  line: number;
}

/** One thing to show: in a context's lane or, with no context, across the page. */
export interface Scene {
  /** The context's letter, or `global`. */
  context?: string;
  /** `made` opens a lane, and `pending` is what it had not flushed when the test ended. */
  kind: 'made' | 'does' | 'pending' | 'note';
  text: string;
  /** The rows that it wrote or holds back, with their values. */
  details?: string[];
  error?: string;
  /** Where the call was made, in the source as it was written. */
  at?: Place;
  /** What contexts hold after this, by letter. One that has not changed is left out. */
  holds?: Record<string, Holding[]>;
}

/** An entity in a context's identity map, or waiting to go in. */
export interface Holding {
  text: string;
  /** What a flush would write for it. */
  change?: string;
}

export const titleOf = (context: string): string =>
  context === 'global' ? 'the global context' : `context ${context}`;
