import { type Key, emitKeypressEvents } from 'node:readline';
import cliTruncate from 'cli-truncate';
import stringWidth from 'string-width';
import { pageWidth, styled } from '../views/text.ts';
import type { Display, Page } from './display.ts';

const { stdin, stdout } = process;

// Bracketed paste marks pasted text, so that it is not taken for a run of commands.
const enter = '\u001B[?1049h\u001B[?25l\u001B[?2004h';
const leave = '\u001B[?2004l\u001B[?25h\u001B[?1049l';
const clear = '\u001B[H\u001B[J';

/** The guide on a terminal: a header and a footer that stay, and a body that scrolls. */
export class ScreenDisplay implements Display {
  readonly hasKeys = true;
  #page?: Page;
  #top = 0;
  #isOpen = true;
  #isLent = false;

  constructor() {
    stdout.write(enter);
    stdin.setRawMode(true);
    process.once('exit', () => this[Symbol.dispose]());
  }

  get width(): number {
    return pageWidth();
  }

  listen({ key, resized }: Parameters<Display['listen']>[0]): void {
    let isPasting = false;
    emitKeypressEvents(stdin);
    stdin.on('keypress', (text: string | undefined, { name, ctrl }: Key) => {
      if (name === 'paste-start' || name === 'paste-end') isPasting = name === 'paste-start';
      else if (ctrl && (name === 'c' || name === 'd')) key('quit');
      else if (!ctrl && !isPasting) key(name ?? text ?? '');
    });
    stdin.on('end', () => key('quit')).on('error', () => key('quit'));
    stdout.on('resize', resized);
  }

  show(page: Page): void {
    this.#page = page;
    if (page.scroll === 'top') this.#top = 0;
    if (page.scroll === 'bottom') this.#top = Infinity;
    this.#draw(typeof page.scroll === 'number' ? page.scroll : undefined);
  }

  scrollBy(lines: number): void {
    this.#top = Math.max(0, this.#top + lines);
    this.#draw();
  }

  async lend<T>(work: () => Promise<T>): Promise<T> {
    this.#isLent = true;
    stdout.write(leave);
    stdin.setRawMode(false).pause();
    try {
      return await work();
    } finally {
      this.#isLent = false;
      stdout.write(enter);
      stdin.setRawMode(true).resume();
      this.#draw();
    }
  }

  [Symbol.dispose](): void {
    if (!this.#isOpen) return;
    this.#isOpen = false;
    stdout.write(leave);
    stdin.setRawMode(false).pause();
  }

  #draw(lineToShow?: number): void {
    if (!this.#page || !this.#isOpen || this.#isLent) return;
    const { header, body, footer } = this.#page;
    const lines = body.split('\n');
    const room = Math.max(
      1,
      (stdout.rows || 24) - rowsOf([header, footer].join('\n').split('\n')) - 2,
    );

    const topThatShows = (last: number): number =>
      last + 1 - fitting(lines.slice(0, last + 1).reverse(), room);
    this.#top = Math.min(this.#top, topThatShows(lines.length - 1));
    if (lineToShow !== undefined) {
      this.#top = Math.max(
        Math.min(this.#top, Math.max(0, lineToShow - 1)),
        topThatShows(lineToShow),
      );
    }
    const shown = lines.slice(this.#top, this.#top + fitting(lines.slice(this.#top), room));
    const more = (count: number, arrow: string): string =>
      count > 0
        ? styled('dim', cliTruncate(`${arrow} ${count} more (arrow keys scroll)`, this.width))
        : '';
    const screen = [
      header,
      more(this.#top, '↑'),
      ...shown,
      ...Array<string>(Math.max(0, room - rowsOf(shown))).fill(''),
      more(lines.length - this.#top - shown.length, '↓'),
      footer,
    ];
    stdout.write(clear + screen.join('\n'));
  }
}

/** A long path or command is left for the terminal to wrap, so that it can be copied whole. */
function rowsOf(lines: string[]): number {
  const columns = stdout.columns || 80;
  return lines.reduce(
    (rows, line) => rows + Math.max(1, Math.ceil(stringWidth(line) / columns)),
    0,
  );
}

/** How many of the lines, from the first, fit in `room` rows. It is never less than one. */
function fitting(lines: string[], room: number): number {
  let rows = 0;
  const firstTooMany = lines.findIndex((line) => (rows += rowsOf([line])) > room);
  return firstTooMany < 0 ? lines.length : Math.max(1, firstTooMany);
}
