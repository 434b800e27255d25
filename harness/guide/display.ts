/** All that the guide has to show at one moment. */
export interface Page {
  header: string;
  body: string;
  footer: string;
  /** What a log should print for this page, or nothing if it is not worth a new entry. */
  news?: string;
  /** Where to scroll: to an end, or just far enough to show a line of the body. */
  scroll?: 'top' | 'bottom' | number;
}

/** Where the guide shows pages and gets keys: a terminal's screen, or a plain stream. */
export interface Display extends Disposable {
  readonly width: number;
  /** False when no key can ever be pressed. */
  readonly hasKeys: boolean;
  /** A key is its character, or a name such as `return`, `escape`, `up` or `quit`. */
  listen(listener: { key: (key: string) => void; resized: () => void }): void;
  show(page: Page): void;
  scrollBy(lines: number): void;
  /** Gives the terminal, if there is one, to another program until `work` ends. */
  lend?<T>(work: () => Promise<T>): Promise<T>;
}

/** How many lines each of these keys scrolls by. */
export const scrollKeys: Readonly<Record<string, number>> = {
  up: -1,
  k: -1,
  down: 1,
  j: 1,
  pageup: -10,
  pagedown: 10,
  space: 10,
};
